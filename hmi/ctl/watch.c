#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/text/text.h"
#include "common/text/timestamp.h"
#include "hmi/ctl/command.h"
#include "hmi/ctl/export_table.h"

enum {
    COLUMN_WIDTH = 9
};

struct watch {
    const char *name;
    size_t device;
    const struct layout *layout;
    struct export_table *json; /* NULL for people */
    struct vector *vector;
    uint64_t seq;
    long left;
    struct buffer out;
};

/* Rows go out as they come, so widths are settled beforehand. */
static void put_cell(struct watch *watch, size_t channel, const char *text)
{
    int width = MAX(text_width(watch->layout->columns[channel].name), COLUMN_WIDTH);
    buffer_printf(&watch->out, "  %*s", MAX(width - text_width(text), 0), "");
    text_add_printable(&watch->out, text, strlen(text));
}

static void put_titles(struct watch *watch)
{
    buffer_printf(&watch->out, "%-*s", TIMESTAMP_LENGTH, "TIME");
    for (size_t i = 0; i < watch->layout->count; i++)
        put_cell(watch, i, watch->layout->columns[i].name);
    buffer_add_byte(&watch->out, '\n');
}

static void put_row(struct watch *watch)
{
    buffer_add_text(&watch->out, timestamp_text(watch->vector->time).text);
    for (size_t i = 0; i < watch->layout->count; i++) {
        enum quality quality = mark_quality(vector_marks(watch->layout, watch->vector)[i]);
        char text[VALUE_TEXT_MAX + 16];
        size_t length = vector_print(watch->layout, watch->vector, i, text);
        if (quality != QUALITY_GOOD)
            snprintf(text + length, sizeof text - length, "(%s)", quality_name(quality));
        put_cell(watch, i, text);
    }
    buffer_add_byte(&watch->out, '\n');
}

static bool print_new(struct client *client, struct watch *watch, struct error *error)
{
    uint64_t missed;
    while (watch->left > 0 &&
           client_read_next(client, watch->device, &watch->seq, watch->vector, &missed)) {
        if (missed > 0)
            program_say("missed %" PRIu64 " vector%s of %s (%" PRIu64 " to %" PRIu64
                        "), which left its history before they were read",
                        missed, text_plural(missed), watch->name, watch->seq - missed,
                        watch->seq - 1);
        if (watch->json && missed > 0)
            export_table_note_gap(watch->json, missed);
        if (watch->json)
            export_table_row(watch->json, watch->layout, watch->vector, &watch->out);
        else
            put_row(watch);
        if (!command_flush(&watch->out, error))
            return false;
        watch->left--;
    }
    return true;
}

static enum exit_status follow(const struct invocation *invocation, struct watch *watch,
                               struct error *error)
{
    struct client *client = invocation->client;
    const struct shm_device *device = shm_device(client_header(client), watch->device);
    watch->seq = shm_get(&device->latest_seq);

    enum exit_status status = command_exit_status(client_follow(client, (int)watch->device, error));
    if (status == EXIT_DONE && shm_get(&device->state) != DEVICE_RUNNING)
        program_say("%s is stopped; waiting for it to start", watch->name);
    if (status == EXIT_DONE && !watch->json)
        put_titles(watch);

    while (status == EXIT_DONE && watch->left > 0) {
        status = command_await(invocation, error);
        if (!print_new(client, watch, error))
            return EXIT_FAILED;
    }
    return watch->left == 0 ? EXIT_DONE : status;
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    struct watch watch = {.name = invocation->arguments[0], .left = LONG_MAX};
    if (!options_integer(invocation->options, "count", 1, LONG_MAX, &watch.left, error))
        return EXIT_USAGE;
    int device = client_find_device(invocation->client, watch.name, error);
    if (device < 0)
        return EXIT_FAILED;

    watch.device = (size_t)device;
    watch.layout = client_layout(invocation->client, watch.device);
    watch.vector = vector_new(watch.layout, 1);
    if (invocation->json)
        watch.json = export_table_create(watch.name, (struct export_style){.json = true});
    for (size_t i = 0; watch.json && i < watch.layout->count; i++)
        export_table_add(watch.json, watch.layout->columns[i].name);

    enum exit_status status = follow(invocation, &watch, error);
    if (watch.json)
        export_table_destroy(watch.json);
    free(watch.vector);
    buffer_free(&watch.out);
    return status;
}

const struct command command_watch = {
    .name = "watch",
    .usage = "DEVICE",
    .summary = "print each new vector as it comes",
    .options = "count",
    .examples = "  frontalctl watch furnace\n"
                "  frontalctl watch furnace --count 10 --json\n",
    .min_arguments = 1,
    .max_arguments = 1,
    .needs_frontal = true,
    .run = run,
};
