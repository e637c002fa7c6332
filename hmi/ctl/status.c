#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "common/text/duration.h"
#include "common/text/json.h"
#include "common/text/text.h"
#include "common/text/timestamp.h"
#include "hmi/ctl/command.h"
#include "hmi/ctl/text_table.h"
#include "shm/histogram.h"
#include "shm/slot.h"

static const char *line_name(const struct shm_header *header, const struct shm_head *head)
{
    return shm_text(header, shm_line(header, head->line)->name);
}

static void put_histogram(struct buffer *out, const char *key,
                          const struct shm_histogram *histogram)
{
    json_begin(out, key, '{');
    json_put_count(out, "p50", histogram_quantile(histogram, 0.5));
    json_put_count(out, "p99", histogram_quantile(histogram, 0.99));
    json_put_count(out, "max", shm_get(&histogram->max));
    json_end(out, '}');
}

static void put_note(struct buffer *out, const char *key, const struct shm_note *note)
{
    char text[SHM_NOTE_SIZE];
    note_read(note, text);
    json_put_text(out, key, *text ? text : NULL);
}

static void put_devices(struct buffer *out, const struct shm_header *header)
{
    json_begin(out, "devices", '{');
    for (size_t i = 0; i < header->device_count; i++) {
        const struct shm_device *device = shm_device(header, i);
        json_begin(out, shm_text(header, device->name), '{');
        json_put_text(out, "state", device_state_name(shm_get(&device->state)));
        json_put_text(out, "label", shm_text(header, device->label));
        json_put_number(out, "period_ms", (double)shm_device_period(device) / (double)MILLISECOND);
        json_put_count(out, "channels", device->channel_count);
        json_put_count(out, "vectors", shm_device_vectors(device));
        json_put_count(out, "overruns", shm_get(&device->overruns));
        json_end(out, '}');
    }
    json_end(out, '}');
}

static void put_heads(struct buffer *out, const struct shm_header *header)
{
    json_begin(out, "heads", '{');
    for (size_t i = 0; i < header->head_count; i++) {
        const struct shm_head *head = shm_head(header, i);
        json_begin(out, shm_text(header, head->name), '{');
        json_put_text(out, "state", head_state_name(shm_get(&head->state)));
        json_put_text(out, "label", shm_text(header, head->label));
        json_put_text(out, "line", line_name(header, head));
        json_put_boolean(out, "on_backup", shm_get(&head->on_backup));
        json_put_count(out, "requests", shm_get(&head->requests));
        json_put_count(out, "retries", shm_get(&head->retries));
        json_put_count(out, "errors", shm_head_errors(head));
        for (enum head_error kind = 0; kind < HEAD_ERROR_KINDS; kind++)
            json_put_count(out, head_error_name(kind), shm_get(&head->errors[kind]));
        put_note(out, "cause", &head->cause);
        put_histogram(out, "reply_us", &head->reply_times);
        json_end(out, '}');
    }
    json_end(out, '}');
}

static void put_lines(struct buffer *out, const struct shm_header *header)
{
    json_begin(out, "lines", '{');
    for (size_t i = 0; i < header->line_count; i++) {
        const struct shm_line *line = shm_line(header, i);
        json_begin(out, shm_text(header, line->name), '{');
        json_put_text(out, "state", line_state_name(shm_get(&line->state)));
        json_put_text(out, "protocol", shm_text(header, line->protocol));
        json_put_count(out, "connections", shm_get(&line->connections));
        json_put_count(out, "discarded", shm_get(&line->discarded));
        json_put_number(out, "planned_load", line->planned_load > 0 ? line->planned_load : NAN);
        json_end(out, '}');
    }
    json_end(out, '}');
}

static void print_json(struct buffer *out, const char *instance, const struct shm_header *header)
{
    json_begin(out, NULL, '{');
    json_put_text(out, "instance", instance);
    json_put_count(out, "pid", header->pid);
    json_put_text(out, "started", timestamp_text(header->started).text);
    json_put_text(out, "data", shm_text(header, header->data));
    json_put_boolean(out, "realtime", shm_get(&header->realtime));
    json_put_boolean(out, "sched_fifo", shm_get(&header->sched_fifo));
    json_put_boolean(out, "memory_locked", shm_get(&header->memory_locked));
    json_put_count(out, "clients", shm_get(&header->clients));
    put_histogram(out, "lateness_us", &header->lateness);

    json_begin(out, "archive", '{');
    json_put_count(out, "stored", shm_get(&header->archived));
    json_put_count(out, "waiting", shm_get(&header->archive_waiting));
    json_put_count(out, "lost", shm_get(&header->archive_lost));
    put_note(out, "trouble", &header->archive_trouble);
    json_end(out, '}');

    put_devices(out, header);
    put_heads(out, header);
    put_lines(out, header);
    json_end(out, '}');
    buffer_add_byte(out, '\n');
}

static struct duration_text quantile(const struct shm_histogram *histogram, double fraction)
{
    return duration_rounded((int64_t)histogram_quantile(histogram, fraction) * MICROSECOND);
}

static void print_note(struct buffer *out, const char *subject, const struct shm_note *note)
{
    char text[SHM_NOTE_SIZE];
    note_read(note, text);
    if (!*text)
        return;
    buffer_printf(out, "%s: ", subject);
    text_add_printable(out, text, strlen(text));
    buffer_add_byte(out, '\n');
}

static void print_summary(struct buffer *out, const char *instance, const struct shm_header *header)
{
    const char *data = shm_text(header, header->data);
    buffer_printf(out, "Instance:  %s, process %" PRIu64 ", since %s, %" PRIu64 " client%s\n",
                  instance, header->pid, timestamp_text(header->started).text,
                  shm_get(&header->clients), text_plural(shm_get(&header->clients)));
    buffer_printf(out, "Real time: %s (SCHED_FIFO%s, memory %slocked)\n",
                  shm_get(&header->realtime) ? "yes" : "NO",
                  shm_get(&header->sched_fifo) ? "" : " refused",
                  shm_get(&header->memory_locked) ? "" : "not ");
    buffer_printf(out, "Lateness:  p50 %s, p99 %s, max %s\n", quantile(&header->lateness, 0.5).text,
                  quantile(&header->lateness, 0.99).text, quantile(&header->lateness, 1).text);
    buffer_printf(
        out, "Archive:   %" PRIu64 " vectors stored, %" PRIu64 " waiting, %" PRIu64 " lost, in ",
        shm_get(&header->archived), shm_get(&header->archive_waiting),
        shm_get(&header->archive_lost));
    text_add_printable(out, data, strlen(data));
    buffer_add_byte(out, '\n');
    print_note(out, "ARCHIVE TROUBLE", &header->archive_trouble);
}

static void print_devices(struct buffer *out, const struct shm_header *header)
{
    struct text_table table;
    text_table_begin(&table, "DEVICE|STATE|>PERIOD|>VECTORS|>OVERRUNS|LABEL");
    for (size_t i = 0; i < header->device_count; i++) {
        const struct shm_device *device = shm_device(header, i);
        text_table_cell(&table, "%s", shm_text(header, device->name));
        text_table_cell(&table, "%s", device_state_name(shm_get(&device->state)));
        text_table_cell(&table, "%s%s", duration_text(shm_device_period(device)).text,
                        shm_device_period(device) == device->period ? "" : " (alert)");
        text_table_cell(&table, "%" PRIu64, shm_device_vectors(device));
        text_table_cell(&table, "%" PRIu64, shm_get(&device->overruns));
        text_table_cell(&table, "%s", shm_text(header, device->label));
    }
    text_table_end(&table, out);
}

static void print_heads(struct buffer *out, const struct shm_header *header)
{
    struct text_table table;
    text_table_begin(&table, "HEAD|STATE|>REQUESTS|>ERRORS|>REPLY P50|>P99|LINE");
    for (size_t i = 0; i < header->head_count; i++) {
        const struct shm_head *head = shm_head(header, i);
        bool replied = shm_get(&head->reply_times.max) > 0;
        text_table_cell(&table, "%s", shm_text(header, head->name));
        text_table_cell(&table, "%s%s", head_state_name(shm_get(&head->state)),
                        shm_get(&head->on_backup) ? ", on backup" : "");
        text_table_cell(&table, "%" PRIu64, shm_get(&head->requests));
        text_table_cell(&table, "%" PRIu64, shm_head_errors(head));
        text_table_cell(&table, "%s", replied ? quantile(&head->reply_times, 0.5).text : "-");
        text_table_cell(&table, "%s", replied ? quantile(&head->reply_times, 0.99).text : "-");
        text_table_cell(&table, "%s", line_name(header, head));
    }
    text_table_end(&table, out);

    for (size_t i = 0; i < header->head_count; i++) {
        char subject[160];
        snprintf(subject, sizeof subject, "Last error of %s",
                 shm_text(header, shm_head(header, i)->name));
        print_note(out, subject, &shm_head(header, i)->cause);
    }
}

static void print_lines(struct buffer *out, const struct shm_header *header)
{
    struct text_table table;
    text_table_begin(&table, "LINE|STATE|PROTOCOL|>CONNECTIONS|>DISCARDED");
    for (size_t i = 0; i < header->line_count; i++) {
        const struct shm_line *line = shm_line(header, i);
        text_table_cell(&table, "%s", shm_text(header, line->name));
        text_table_cell(&table, "%s", line_state_name(shm_get(&line->state)));
        text_table_cell(&table, "%s", shm_text(header, line->protocol));
        text_table_cell(&table, "%" PRIu64, shm_get(&line->connections));
        text_table_cell(&table, "%" PRIu64, shm_get(&line->discarded));
    }
    text_table_end(&table, out);
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const struct shm_header *header = client_header(invocation->client);
    const char *instance = options_value(invocation->options, "instance");
    struct buffer out = {0};

    enum exit_status status = command_exit_status(client_check(invocation->client, error));
    if (status != EXIT_DONE)
        return status;
    if (invocation->json) {
        print_json(&out, instance, header);
    } else {
        print_summary(&out, instance, header);
        buffer_add_byte(&out, '\n');
        print_devices(&out, header);
        buffer_add_byte(&out, '\n');
        print_heads(&out, header);
        buffer_add_byte(&out, '\n');
        print_lines(&out, header);
    }
    return command_finish(&out, error);
}

const struct command command_status = {
    .name = "status",
    .usage = "",
    .summary = "show the state of the frontal, its devices, heads and lines",
    .examples = "  frontalctl status\n"
                "  frontalctl status --json | jq .devices.furnace.overruns\n",
    .needs_frontal = true,
    .run = run,
};
