/* The commands that are one request to the frontal: start, stop, command and shutdown. */
#include <string.h>

#include "common/text/json.h"
#include "common/text/text.h"
#include "hmi/ctl/command.h"

#define SHUTDOWN_PATIENCE (10 * SECOND)

static enum exit_status start_or_stop(const struct invocation *invocation, enum request_kind kind,
                                      struct error *error)
{
    const char *device = invocation->arguments[0];
    if (client_find_device(invocation->client, device, error) < 0)
        return EXIT_FAILED;
    return command_exit_status(client_ask(invocation->client, kind, device, NULL, error));
}

static enum exit_status run_start(const struct invocation *invocation, struct error *error)
{
    return start_or_stop(invocation, REQUEST_START, error);
}

static enum exit_status run_stop(const struct invocation *invocation, struct error *error)
{
    return start_or_stop(invocation, REQUEST_STOP, error);
}

static enum exit_status run_shutdown(const struct invocation *invocation, struct error *error)
{
    enum client_result result = client_ask(invocation->client, REQUEST_SHUTDOWN, "", NULL, error);
    if (result == CLIENT_FAILED)
        return EXIT_FAILED;

    int64_t deadline = moment_monotonic() + SHUTDOWN_PATIENCE;
    while (client_health(invocation->client) != FRONTAL_GONE) {
        if (moment_monotonic() > deadline) {
            error_set(error, "the frontal has accepted to shut down, but has not ended");
            return EXIT_FAILED;
        }
        moment_sleep(10 * MILLISECOND); /* its end is the one thing that it cannot announce */
    }
    return EXIT_DONE;
}

static enum exit_status run_command(const struct invocation *invocation, struct error *error)
{
    const char *head = invocation->arguments[0], *message = invocation->arguments[1];
    struct request request = {.kind = REQUEST_COMMAND};
    if (strlen(message) >= sizeof request.text) {
        error_set(error, "a command has at most %zu characters", sizeof request.text - 1);
        return EXIT_USAGE;
    }
    if (client_find_head(invocation->client, head, error) < 0)
        return EXIT_FAILED;
    text_copy(request.name, sizeof request.name, head);
    text_copy(request.text, sizeof request.text, message);

    struct buffer report = {0}, out = {0};
    enum client_result result = client_request(invocation->client, &request, &report, error);
    if (result == CLIENT_DONE && invocation->json) {
        json_begin(&out, NULL, '{');
        json_put_text(&out, "head", head);
        json_put_text(&out, "command", message);
        json_put_text(&out, "report", buffer_text(&report));
        json_end(&out, '}');
    } else if (result == CLIENT_DONE) {
        text_add_printable(&out, buffer_text(&report), report.length);
    }
    buffer_free(&report);
    if (result != CLIENT_DONE)
        return command_exit_status(result);
    buffer_add_byte(&out, '\n');
    return command_finish(&out, error);
}

const struct command command_start = {
    .name = "start",
    .usage = "DEVICE",
    .summary = "start scanning a device",
    .examples = "  frontalctl start furnace\n",
    .min_arguments = 1,
    .max_arguments = 1,
    .needs_frontal = true,
    .run = run_start,
};

const struct command command_stop = {
    .name = "stop",
    .usage = "DEVICE",
    .summary = "stop a device; it stays stopped over a restart",
    .examples = "  frontalctl stop furnace\n",
    .min_arguments = 1,
    .max_arguments = 1,
    .needs_frontal = true,
    .run = run_stop,
};

const struct command command_command = {
    .name = "command",
    .usage = "HEAD MESSAGE",
    .summary = "send a raw command to an ASCII head, and print its report",
    .examples = "  frontalctl command rack VA007\n"
                "  frontalctl command regulator RG0101201005M\n",
    .min_arguments = 2,
    .max_arguments = 2,
    .needs_frontal = true,
    .run = run_command,
};

const struct command command_shutdown = {
    .name = "shutdown",
    .usage = "",
    .summary = "stop the frontal, and wait until it has ended",
    .examples = "  frontalctl shutdown\n",
    .needs_frontal = true,
    .run = run_shutdown,
};
