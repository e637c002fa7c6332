#include <inttypes.h>
#include <limits.h>

#include "common/base/memory.h"
#include "common/lines/ascii_frame.h"
#include "common/text/json.h"
#include "common/text/timestamp.h"
#include "hmi/ctl/command.h"
#include "shm/slot.h"

static void put_character(struct buffer *out, uint8_t byte)
{
    const char *name = byte == ASCII_ACK   ? "ACK"
                       : byte == ASCII_NAK ? "NAK"
                       : byte == '\r'      ? "CR"
                                           : NULL;
    if (name)
        buffer_printf(out, "<%s>", name);
    else if (byte < ' ' || byte > '~')
        buffer_printf(out, "<%02X>", byte);
    else
        buffer_add_byte(out, (char)byte);
}

static void put_entry(const struct invocation *invocation, const struct shm_trace_entry *entry,
                      struct buffer *out)
{
    const struct shm_header *header = client_header(invocation->client);
    const char *direction = entry->sent ? "sent" : "received";
    struct buffer frame = {0};
    for (size_t i = 0; i < MIN(entry->size, sizeof entry->bytes); i++) {
        if (entry->is_text)
            put_character(&frame, entry->bytes[i]);
        else
            buffer_printf(&frame, "%s%02X", i ? " " : "", entry->bytes[i]);
    }
    if (entry->size > sizeof entry->bytes)
        buffer_printf(&frame, "... (%u bytes)", entry->size);

    if (invocation->json) {
        json_begin(out, NULL, '{');
        json_put_text(out, "time", timestamp_text(entry->time).text);
        json_put_text(out, "line", shm_text(header, shm_line(header, entry->line)->name));
        json_put_text(out, "direction", direction);
        json_put_text(out, "frame", buffer_text(&frame));
        json_end(out, '}');
    } else {
        buffer_printf(out, "%s  %-8s  %s", timestamp_text(entry->time).text, direction,
                      buffer_text(&frame));
    }
    buffer_add_byte(out, '\n');
    buffer_free(&frame);
}

static void put_new(const struct invocation *invocation, uint64_t line, uint64_t *seen, long *left,
                    struct buffer *out)
{
    const struct shm_header *header = client_header(invocation->client);
    struct shm_trace_entry entry;
    struct ring ring = ring_at(header, header->trace, SHM_TRACE_SLOTS, sizeof entry);
    uint64_t missed = 0;

    for (uint64_t latest = shm_get(&header->latest_trace); *seen<latest && * left> 0;) {
        if (!ring_read(&ring, ++*seen, &entry)) {
            missed++;
        } else if (entry.line == line) {
            put_entry(invocation, &entry, out);
            --*left;
        }
    }
    if (missed > 0)
        program_say("missed %" PRIu64 " frames, which came faster than they were read", missed);
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const struct shm_header *header = client_header(invocation->client);
    const char *name = invocation->arguments[0];
    long left = LONG_MAX;
    if (!options_integer(invocation->options, "count", 1, LONG_MAX, &left, error))
        return EXIT_USAGE;
    int head = client_find_head(invocation->client, name, error);
    if (head < 0)
        return EXIT_FAILED;

    struct buffer out = {0};
    uint64_t seen = shm_get(&header->latest_trace);
    enum exit_status status =
        command_exit_status(client_ask(invocation->client, REQUEST_TRACE, name, NULL, error));
    while (status == EXIT_DONE && left > 0) {
        status = command_await(invocation, error);
        put_new(invocation, shm_head(header, (uint64_t)head)->line, &seen, &left, &out);
        if (!command_flush(&out, error))
            status = EXIT_FAILED;
    }
    buffer_free(&out);
    return status;
}

const struct command command_trace = {
    .name = "trace",
    .usage = "HEAD",
    .summary = "print the frames on a head's line as they pass",
    .options = "count",
    .examples = "  frontalctl trace meter\n"
                "  frontalctl trace meter --count 20 > frames.txt\n",
    .min_arguments = 1,
    .max_arguments = 1,
    .needs_frontal = true,
    .run = run,
};
