/* The commands that change a device's processing while it runs: set and accept. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hmi/ctl/command.h"

#define SHOWING_PATIENCE (2 * SECOND)

/* So that a script's next `get` sees the change. A slow device is not waited for. */
static void await_next_scan(struct client *client, size_t device)
{
    const struct shm_device *entry = shm_device(client_header(client), device);
    int64_t changed = moment_wall(), deadline = moment_monotonic() + SHOWING_PATIENCE;
    struct error ignored;
    if (shm_get(&entry->state) != DEVICE_RUNNING || shm_device_period(entry) > SECOND ||
        client_follow(client, (int)device, &ignored) != CLIENT_DONE)
        return;

    struct vector *vector = vector_new(client_layout(client, device), 1);
    for (client_current(client, device, vector);
         vector->time < changed && moment_monotonic() < deadline;
         client_current(client, device, vector))
        client_wait(client, deadline);
    free(vector);
}

/* `value` may be NULL. */
static enum exit_status send_change(const struct invocation *invocation, enum request_kind kind,
                                    const char *value, struct error *error)
{
    const char *path = invocation->arguments[0], *dot = strchr(path, '.');
    struct request request = {.kind = kind};
    if (!dot || strchr(path, '=')) {
        error_set(error, "a channel is named DEVICE.CHANNEL, not '%s'", path);
        return EXIT_USAGE;
    }
    if ((size_t)(dot - path) >= sizeof request.name ||
        (size_t)snprintf(request.text, sizeof request.text, "%s%s%s", dot + 1, value ? "=" : "",
                         value ? value : "") >= sizeof request.text) {
        error_set(error, "no name and no value is that long");
        return EXIT_USAGE;
    }
    memcpy(request.name, path, (size_t)(dot - path));

    int device = client_find_device(invocation->client, request.name, error);
    if (device < 0)
        return EXIT_FAILED;
    enum client_result result = client_request(invocation->client, &request, NULL, error);
    if (result == CLIENT_DONE)
        await_next_scan(invocation->client, (size_t)device);
    return command_exit_status(result);
}

static enum exit_status run_set(const struct invocation *invocation, struct error *error)
{
    return send_change(invocation, REQUEST_SET, invocation->arguments[1], error);
}

static enum exit_status run_accept(const struct invocation *invocation, struct error *error)
{
    return send_change(invocation, REQUEST_ACCEPT, NULL, error);
}

const struct command command_set = {
    .name = "set",
    .usage = "DEVICE.CHANNEL VALUE",
    .summary = "set a parameter or an integral, or switch thresholds",
    .examples = "  frontalctl set capsule.rho 0.35\n"
                "  frontalctl set capsule.t1.thresholds off\n"
                "  frontalctl set capsule.t1.sliding off\n"
                "  frontalctl set capsule.thresholds on\n",
    .min_arguments = 2,
    .max_arguments = 2,
    .needs_frontal = true,
    .run = run_set,
};

const struct command command_accept = {
    .name = "accept",
    .usage = "DEVICE.CHANNEL",
    .summary = "take an integral for good again after a gap",
    .examples = "  frontalctl accept capsule.charge1\n",
    .min_arguments = 1,
    .max_arguments = 1,
    .needs_frontal = true,
    .run = run_accept,
};
