#include "shm/layout.h"

const char *line_state_name(enum line_state state)
{
    static const char *const names[] = {"closed", "connecting", "open"};
    return names[state];
}

const char *head_state_name(enum head_state state)
{
    static const char *const names[] = {"starting", "in_service", "out_of_service", "frozen"};
    return names[state];
}

const char *head_error_name(enum head_error error)
{
    static const char *const names[] = {"timeouts", "line_errors", "garbled", "wrong_unit",
                                        "exceptions"};
    return names[error];
}

const char *device_state_name(enum device_state state)
{
    return state == DEVICE_RUNNING ? "running" : "stopped";
}

uint64_t shm_head_errors(const struct shm_head *head)
{
    uint64_t total = 0;
    for (int kind = 0; kind < HEAD_ERROR_KINDS; kind++)
        total += shm_get(&head->errors[kind]);
    return total;
}
