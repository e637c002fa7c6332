/* What a frontalctl command is. Each lives in a file of its own, and is listed in commands.c. */
#ifndef HMI_CTL_COMMAND_H
#define HMI_CTL_COMMAND_H

#include "common/base/program.h"
#include "common/definitions/definitions.h"
#include "shm/client.h"

struct invocation {
    const struct options *options;
    char **arguments; /* the words after the command */
    int argument_count;
    bool json;
    struct client *client; /* attached, if the command needs the frontal */
};

struct command {
    const char *name;
    const char *usage; /* its arguments, such as "DEVICE" */
    const char *summary;
    const char *options;  /* names of those it takes beyond the common ones, between spaces */
    const char *examples; /* lines, each indented by two spaces */
    int min_arguments, max_arguments;
    bool needs_frontal;

    /* Prints its results on stdout. Unless done, it sets the error, or "" if it has said why. */
    enum exit_status (*run)(const struct invocation *invocation, struct error *error);
};

extern const struct command *const commands[]; /* ends with NULL */
extern const struct option_spec command_options[];
enum {
    COMMON_OPTION_COUNT = 6
}; /* the first ones, which every command takes */

enum exit_status command_exit_status(enum client_result result);

/*
 * Appends the data folder to `folder`: --data or its variable if given, else that of the frontal
 * running on the instance, else the default.
 */
void command_data_folder(const struct invocation *invocation, struct buffer *folder);

/* NULL if there is none; the error then suggests the nearest name. */
const struct device *command_find_device(const struct definitions *definitions, const char *name,
                                         struct error *error);

/* Writes `out` to stdout at once, and empties it. */
bool command_flush(struct buffer *out, struct error *error);

/* Flushes and frees `out`. */
enum exit_status command_finish(struct buffer *out, struct error *error);

/* Sleeps until a notice comes, or for a second. Not done if the frontal had ended already. */
enum exit_status command_await(const struct invocation *invocation, struct error *error);

#endif
