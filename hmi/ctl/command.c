#include "hmi/ctl/command.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/text/nearest.h"

enum exit_status command_exit_status(enum client_result result)
{
    return result == CLIENT_DONE     ? EXIT_DONE
           : result == CLIENT_FAILED ? EXIT_FAILED
                                     : EXIT_NO_FRONTAL;
}

void command_data_folder(const struct invocation *invocation, struct buffer *folder)
{
    const char *variable = getenv("FRONTAL_DATA");
    struct client *client = NULL;
    struct error ignored;

    if (!options_given(invocation->options, "data") && !(variable && *variable))
        client_attach(options_value(invocation->options, "instance"), &client, &ignored);
    buffer_add_text(folder, client ? shm_text(client_header(client), client_header(client)->data)
                                   : options_value(invocation->options, "data"));
    client_detach(client);
}

const struct device *command_find_device(const struct definitions *definitions, const char *name,
                                         struct error *error)
{
    struct nearest nearest = {.wanted = name};
    for (size_t i = 0; i < definitions->device_count; i++) {
        if (strcmp(definitions->devices[i].name, name) == 0)
            return &definitions->devices[i];
        nearest_offer(&nearest, definitions->devices[i].name);
    }
    error_set(error, "the definitions have no device '%s'%s", name, nearest_hint(&nearest));
    return NULL;
}

bool command_flush(struct buffer *out, struct error *error)
{
    bool written =
        fwrite(buffer_text(out), 1, out->length, stdout) == out->length && fflush(stdout) == 0;
    out->length = 0;
    return written || FAIL(error, "cannot write the output: %s", strerror(errno));
}

enum exit_status command_finish(struct buffer *out, struct error *error)
{
    bool written = command_flush(out, error);
    buffer_free(out);
    return written ? EXIT_DONE : EXIT_FAILED;
}

enum exit_status command_await(const struct invocation *invocation, struct error *error)
{
    if (client_health(invocation->client) == FRONTAL_GONE) {
        error_set(error, "the frontal on the instance '%s' has ended",
                  options_value(invocation->options, "instance"));
        return EXIT_NO_FRONTAL;
    }
    client_wait(invocation->client, moment_monotonic() + SECOND);
    return EXIT_DONE;
}
