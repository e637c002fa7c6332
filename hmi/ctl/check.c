#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "common/lines/read_plan.h"
#include "common/lines/scan_table.h"
#include "common/text/duration.h"
#include "common/text/json.h"
#include "common/text/text.h"
#include "hmi/ctl/command.h"
#include "hmi/ctl/text_table.h"
#include "shm/catalogue.h"

typedef void request_printer(const struct device *device, const struct head *head,
                             const struct read *read, void *out);

static void each_request(const struct device *device, request_printer *print, void *out)
{
    size_t count;
    struct read_plan *plans = read_plan_create(device, &count);
    for (size_t i = 0; i < count; i++) {
        for (size_t item = 0; item < plans[i].count;) {
            struct read read = read_plan_read(&plans[i], item);
            print(device, plans[i].head, &read, out);
            item = read.end_item;
        }
    }
    read_plan_destroy(plans, count);
}

static double milliseconds(int64_t duration)
{
    return duration == NEVER ? NAN : (double)duration / (double)MILLISECOND;
}

static void request_as_json(const struct device *device, const struct head *head,
                            const struct read *read, void *out)
{
    json_begin(out, NULL, '{');
    json_put_text(out, "head", head->name);
    if (read->table) {
        json_put_count(out, "function", read->table);
        json_put_number(out, "address", read->span.first);
        json_put_number(out, "count", read->span.end - read->span.first);
    } else {
        json_put_text(out, "command", "VA");
        json_put_number(out, "number", device->number);
    }
    json_put_count(out, "channels", read->end_item - read->first_item);
    json_end(out, '}');
}

static void plan_as_json(const struct definitions *definitions, const double *loads,
                         struct buffer *out)
{
    struct cycles cycles = scan_table_cycles(definitions);
    json_put_number(out, "minor_cycle_ms", milliseconds(cycles.minor));
    json_put_number(out, "major_cycle_ms", milliseconds(cycles.major));

    json_begin(out, "devices", '{');
    for (size_t i = 0; i < definitions->device_count; i++) {
        const struct device *device = &definitions->devices[i];
        json_begin(out, device->name, '{');
        json_put_number(out, "period_ms", milliseconds(device->period));
        if (cycles.major == NEVER)
            json_put_text(out, "scans_per_major_cycle", NULL);
        else
            json_put_count(out, "scans_per_major_cycle", (uint64_t)(cycles.major / device->period));
        json_begin(out, "requests", '[');
        each_request(device, request_as_json, out);
        json_end(out, ']');
        json_end(out, '}');
    }
    json_end(out, '}');

    json_begin(out, "lines", '{');
    for (size_t i = 0; i < definitions->line_count; i++) {
        json_begin(out, definitions->lines[i].name, '{');
        json_put_number(out, "load", loads[i] > 0 || definitions->lines[i].baud ? loads[i] : NAN);
        json_end(out, '}');
    }
    json_end(out, '}');
}

static void request_as_row(const struct device *device, const struct head *head,
                           const struct read *read, void *table)
{
    text_table_cell(table, "%s", device->name);
    text_table_cell(table, "%s", head->name);
    if (read->table) {
        text_table_cell(table, "%d (%s)", read->table, table_names[read->table]);
        text_table_cell(table, "%d-%d", read->span.first, read->span.end - 1);
    } else {
        text_table_cell(table, "VA%03d", device->number);
        text_table_cell(table, "-");
    }
    text_table_cell(table, "%zu", read->end_item - read->first_item);
}

static void print_cycles(const struct definitions *definitions, struct buffer *out)
{
    struct cycles cycles = scan_table_cycles(definitions);
    struct text_table table;
    buffer_printf(out, "\nMinor cycle %s, major cycle %s.\n\n", duration_text(cycles.minor).text,
                  cycles.major == NEVER ? "of centuries" : duration_text(cycles.major).text);

    text_table_begin(&table, "DEVICE|>PERIOD|>SCANS A MAJOR CYCLE");
    for (size_t i = 0; i < definitions->device_count; i++) {
        const struct device *device = &definitions->devices[i];
        text_table_cell(&table, "%s", device->name);
        text_table_cell(&table, "%s", duration_text(device->period).text);
        if (cycles.major == NEVER)
            text_table_cell(&table, "-");
        else
            text_table_cell(&table, "%" PRId64, cycles.major / device->period);
    }
    text_table_end(&table, out);
}

static void print_plan(const struct definitions *definitions, const double *loads,
                       struct buffer *out)
{
    struct text_table table;
    print_cycles(definitions, out);

    buffer_add_byte(out, '\n');
    text_table_begin(&table, "DEVICE|HEAD|FUNCTION|WIRE ADDRESSES|>CHANNELS");
    for (size_t i = 0; i < definitions->device_count; i++)
        each_request(&definitions->devices[i], request_as_row, &table);
    text_table_end(&table, out);

    buffer_add_byte(out, '\n');
    text_table_begin(&table, "LINE|PROTOCOL|>BAUD|>LOAD");
    for (size_t i = 0; i < definitions->line_count; i++) {
        const struct line *line = &definitions->lines[i];
        text_table_cell(&table, "%s", line->name);
        text_table_cell(&table, "%s", protocol_names[line->protocol]);
        if (line->baud) {
            text_table_cell(&table, "%d", line->baud);
            text_table_cell(&table, "%.1f%%", 100 * loads[i]);
        } else {
            text_table_cell(&table, "-");
            text_table_cell(&table, "-");
        }
    }
    text_table_end(&table, out);
}

static void report(const struct invocation *invocation, const struct definitions *definitions,
                   struct buffer *out)
{
    size_t memory = catalogue_locked_memory(definitions);
    bool plan = options_given(invocation->options, "plan");
    double *loads = scan_table_loads(definitions);

    if (invocation->json) {
        json_begin(out, NULL, '{');
        json_put_count(out, "device_count", definitions->device_count);
        json_put_count(out, "channel_count", definitions->channel_count);
        json_put_count(out, "head_count", definitions->head_count);
        json_put_count(out, "line_count", definitions->line_count);
        json_put_count(out, "locked_memory_bytes", memory);
        if (plan)
            plan_as_json(definitions, loads, out);
        json_end(out, '}');
        buffer_add_byte(out, '\n');
    } else {
        buffer_printf(
            out,
            "The definitions are coherent: %zu device%s, %zu channel%s, %zu head%s on %zu "
            "line%s.\nThe frontal will lock about %zu MiB of memory.\n",
            definitions->device_count, text_plural(definitions->device_count),
            definitions->channel_count, text_plural(definitions->channel_count),
            definitions->head_count, text_plural(definitions->head_count), definitions->line_count,
            text_plural(definitions->line_count), (memory >> 20) + 1);
        if (plan)
            print_plan(definitions, loads, out);
    }
    free(loads);
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const char *path = invocation->argument_count ? invocation->arguments[0]
                                                  : options_value(invocation->options, "config");
    struct definitions *definitions = definitions_load(path, stderr);
    struct buffer out = {0};
    if (!definitions)
        return EXIT_FAILED;
    report(invocation, definitions, &out);
    definitions_destroy(definitions);
    return command_finish(&out, error);
}

const struct command command_check = {
    .name = "check",
    .usage = "[PATH]",
    .summary = "check definitions, and report every error",
    .options = "plan",
    .examples = "  frontalctl check plant.yaml\n"
                "  frontalctl check /etc/frontal --plan\n",
    .max_arguments = 1,
    .run = run,
};
