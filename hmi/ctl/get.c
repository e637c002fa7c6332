#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/text/json.h"
#include "common/text/nearest.h"
#include "common/text/timestamp.h"
#include "hmi/ctl/command.h"
#include "hmi/ctl/text_table.h"

struct getter {
    struct client *client;
    bool json;
    struct vector **current; /* by device, so that its channels come from one instant */
    struct text_table table;
    struct buffer out;
};

static void print_channel(struct getter *getter, size_t device, size_t channel)
{
    const struct shm_header *header = client_header(getter->client);
    const struct layout *layout = client_layout(getter->client, device);
    const struct column *column = &layout->columns[channel];
    if (!getter->current[device]) {
        getter->current[device] = vector_new(layout, 1);
        client_current(getter->client, device, getter->current[device]);
    }

    const struct vector *vector = getter->current[device];
    uint8_t mark = vector_marks(layout, vector)[channel];
    const char *reason = reason_text(mark_reason(mark));
    bool bad = mark_quality(mark) == QUALITY_BAD;
    struct timestamp_text time = timestamp_text(vector->time);
    char name[256], value[VALUE_TEXT_MAX + 1];
    snprintf(name, sizeof name, "%s.%s", shm_text(header, shm_device(header, device)->name),
             column->name);
    vector_print(layout, vector, channel, value);

    if (!getter->json) {
        text_table_cell(&getter->table, "%s", name);
        text_table_cell(&getter->table, "%s", bad ? "-" : value);
        text_table_cell(&getter->table, "%s", column->unit);
        text_table_cell(&getter->table, "%s", quality_name(mark_quality(mark)));
        text_table_cell(&getter->table, "%s", vector->seq ? time.text : "-");
        text_table_cell(&getter->table, "%s", reason);
        return;
    }
    struct buffer *out = &getter->out;
    json_begin(out, NULL, '{');
    json_put_text(out, "channel", name);
    if (bad || column->kind == VALUE_TEXT)
        json_put_text(out, "value", bad ? NULL : value);
    else
        json_put_literal(out, "value", value);
    json_put_text(out, "quality", quality_name(mark_quality(mark)));
    json_put_text(out, "reason", *reason ? reason : NULL);
    json_put_text(out, "time", vector->seq ? time.text : NULL);
    json_put_text(out, "unit", column->unit);
    json_end(out, '}');
    buffer_add_byte(out, '\n');
}

static bool print_name(struct getter *getter, const char *name, struct error *error)
{
    const char *dot = strchr(name, '.');
    char device_name[256];
    snprintf(device_name, sizeof device_name, "%.*s", (int)strcspn(name, "."), name);
    int device = client_find_device(getter->client, device_name, error);
    if (device < 0)
        return false;

    const struct layout *layout = client_layout(getter->client, (size_t)device);
    int channel = dot ? layout_find(layout, dot + 1) : -1;
    if (dot && channel < 0) {
        struct nearest nearest = {.wanted = dot + 1};
        for (size_t i = 0; i < layout->count; i++)
            nearest_offer(&nearest, layout->columns[i].name);
        return FAIL(error, "there is no channel '%s'%s", name, nearest_hint(&nearest));
    }
    for (size_t i = 0; i < layout->count; i++)
        if (!dot || i == (size_t)channel)
            print_channel(getter, (size_t)device, i);
    return true;
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    size_t devices = client_header(invocation->client)->device_count;
    struct getter getter = {.client = invocation->client,
                            .json = invocation->json,
                            .current = memory_new(devices, sizeof(struct vector *))};
    bool found = true;

    text_table_begin(&getter.table, "CHANNEL|>VALUE|UNIT|QUALITY|TIME|REASON");
    for (int i = 0; found && i < invocation->argument_count; i++)
        found = print_name(&getter, invocation->arguments[i], error);
    text_table_end(&getter.table, &getter.out);

    for (size_t i = 0; i < devices; i++)
        free(getter.current[i]);
    free(getter.current);
    if (found)
        return command_finish(&getter.out, error);
    buffer_free(&getter.out);
    return EXIT_FAILED;
}

const struct command command_get = {
    .name = "get",
    .usage = "NAME...",
    .summary = "show the current value of channels, or of all of a device's",
    .examples = "  frontalctl get furnace\n"
                "  frontalctl get furnace.t1 cooling.flow --json\n",
    .min_arguments = 1,
    .max_arguments = INT_MAX,
    .needs_frontal = true,
    .run = run,
};
