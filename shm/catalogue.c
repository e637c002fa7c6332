#include "shm/catalogue.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/lines/scan_table.h"
#include "shm/slot.h"

/* The archive takes its vectors from the rings, so they hold this long whatever `history` is. */
#define RING_SPAN (5 * SECOND)

/* Hands out offsets. With no `base` it only measures. */
struct cursor {
    char *base;
    size_t used;
};

static uint64_t reserve(struct cursor *cursor, size_t size, size_t alignment)
{
    size_t offset = memory_align(cursor->used, alignment);
    cursor->used = offset + size;
    return offset;
}

static uint64_t reserve_array(struct cursor *cursor, size_t count, size_t size)
{
    return reserve(cursor, count * size, 64);
}

static void put(const struct cursor *cursor, uint64_t array, size_t index, const void *item,
                size_t size)
{
    if (cursor->base)
        memcpy(cursor->base + array + index * size, item, size);
}

static uint64_t put_text(struct cursor *cursor, const char *text)
{
    size_t size = strlen(text) + 1;
    uint64_t offset = reserve(cursor, size, 1);
    put(cursor, offset, 0, text, size);
    return offset;
}

static uint64_t put_lines(struct cursor *cursor, const struct definitions *definitions)
{
    uint64_t array = reserve_array(cursor, definitions->line_count, sizeof(struct shm_line));
    double *loads = scan_table_loads(definitions);
    for (size_t i = 0; i < definitions->line_count; i++) {
        const struct line *line = &definitions->lines[i];
        struct shm_line entry = {.planned_load = loads[i]};
        entry.name = put_text(cursor, line->name);
        entry.protocol = put_text(cursor, protocol_names[line->protocol]);
        put(cursor, array, i, &entry, sizeof entry);
    }
    free(loads);
    return array;
}

static uint64_t put_heads(struct cursor *cursor, const struct definitions *definitions)
{
    uint64_t array = reserve_array(cursor, definitions->head_count, sizeof(struct shm_head));
    for (size_t i = 0; i < definitions->head_count; i++) {
        const struct head *head = &definitions->heads[i];
        struct shm_head entry = {.line = head->line->index};
        entry.name = put_text(cursor, head->name);
        entry.label = put_text(cursor, head->label);
        put(cursor, array, i, &entry, sizeof entry);
    }
    return array;
}

static uint64_t put_channels(struct cursor *cursor, const struct device *device)
{
    uint64_t array = reserve_array(cursor, device->channel_count, sizeof(struct shm_channel));
    for (size_t i = 0; i < device->channel_count; i++) {
        const struct channel *channel = &device->channels[i];
        struct shm_channel entry = {
            .head = channel->head ? (uint32_t)channel->head->index : SHM_NO_HEAD,
            .kind = device->layout.columns[i].kind,
            .cell_count = device->layout.columns[i].cell_count,
            .decimals = channel->decimals,
            .low = channel->low,
            .high = channel->high,
        };
        entry.name = put_text(cursor, channel->name);
        entry.label = put_text(cursor, channel->label);
        entry.unit = put_text(cursor, channel->unit);
        put(cursor, array, i, &entry, sizeof entry);
    }
    return array;
}

static uint64_t put_devices(struct cursor *cursor, const struct definitions *definitions)
{
    uint64_t array = reserve_array(cursor, definitions->device_count, sizeof(struct shm_device));
    for (size_t i = 0; i < definitions->device_count; i++) {
        const struct device *device = &definitions->devices[i];
        int64_t shortest = MIN(device->period, device->alert.period);
        struct shm_device entry = {
            .period = device->period,
            .period_in_force = (uint64_t)device->period,
            .channel_count = device->channel_count,
            .history = (uint64_t)device->history,
            /* Two more: one is being written, and the scan at a start comes early. */
            .slot_count = (uint64_t)MAX(device->history, RING_SPAN / shortest) + 2,
            .first_seq = 1,
        };
        entry.name = put_text(cursor, device->name);
        entry.label = put_text(cursor, device->label);
        entry.channels = put_channels(cursor, device);
        entry.ring =
            reserve_array(cursor, 1, ring_size(entry.slot_count, device->layout.vector_size));
        put(cursor, array, i, &entry, sizeof entry);
    }
    return array;
}

static size_t lay_out(char *base, const struct definitions *definitions, const char *data_folder)
{
    struct cursor cursor = {base, sizeof(struct shm_header)};
    struct shm_header header = {
        .version = SHM_VERSION,
        .line_count = definitions->line_count,
        .head_count = definitions->head_count,
        .device_count = definitions->device_count,
    };
    header.data = put_text(&cursor, data_folder);
    header.timezone = put_text(&cursor, definitions->settings.timezone);
    header.lines = put_lines(&cursor, definitions);
    header.heads = put_heads(&cursor, definitions);
    header.devices = put_devices(&cursor, definitions);
    header.trace =
        reserve_array(&cursor, 1, ring_size(SHM_TRACE_SLOTS, sizeof(struct shm_trace_entry)));
    header.size = cursor.used;
    put(&cursor, 0, 0, &header, sizeof header);
    return cursor.used;
}

size_t catalogue_size(const struct definitions *definitions, const char *data_folder)
{
    return lay_out(NULL, definitions, data_folder);
}

void catalogue_write(struct shm_header *header, const struct definitions *definitions,
                     const char *data_folder)
{
    lay_out((char *)header, definitions, data_folder);
}

size_t catalogue_locked_memory(const struct definitions *definitions)
{
    /* Code, libraries and fixed threads; a reader's stack and frames; readings and read plans. */
    enum {
        FIXED = 11 << 20,
        PER_LINE = 110 << 10,
        PER_CHANNEL = 80
    };
    return FIXED + catalogue_size(definitions, "") + definitions->arena.size +
           definitions->line_count * PER_LINE + definitions->channel_count * PER_CHANNEL;
}
