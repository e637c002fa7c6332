#include "common/archive/codec/block.h"

#include <stdlib.h>

#include "common/archive/codec/cells.h"
#include "common/archive/codec/series.h"
#include "common/base/memory.h"

enum {
    ENCODING = 1, /* the first byte */
    FULL_VECTORS = 2048,
    FULL_CELLS = 128 * 1024,
    MOST_HEADER_BYTES = 32,
};

/* A block on its way in or out. */
struct work {
    const struct layout *layout;
    const struct vector *vectors;
    size_t count;
    struct cells cells;
    uint64_t *stamp_neighbour, *mark_neighbour;
};

/* To be ended by freeing `cells.values`. */
static struct work work_begin(const struct layout *layout, const struct vector *vectors,
                              size_t count)
{
    struct work work = {.layout = layout, .vectors = vectors, .count = count, .cells.count = count};
    uint64_t **arrays[] = {
        &work.cells.values,          &work.cells.neighbour,         &work.cells.digits,
        &work.cells.odd_rows,        &work.cells.odd_values,        &work.cells.odd_neighbour,
        &work.cells.palette,         &work.cells.palette_neighbour, &work.cells.ranks,
        &work.cells.trial_neighbour, &work.stamp_neighbour,         &work.mark_neighbour};
    uint64_t *room = memory_new(COUNT_OF(arrays) * count, sizeof *room);
    for (size_t i = 0; i < COUNT_OF(arrays); i++)
        *arrays[i] = room + i * count;
    return work;
}

static struct vector *row(const struct work *work, size_t index)
{
    return vector_at(work->layout, work->vectors, index);
}

static uint8_t *mark(const struct work *work, size_t index, size_t channel)
{
    return &vector_marks(work->layout, row(work, index))[channel];
}

static bool is_bad(const struct work *work, size_t index, size_t channel)
{
    return mark_quality(*mark(work, index, channel)) == QUALITY_BAD;
}

size_t block_capacity(const struct layout *layout)
{
    size_t fitting = FULL_CELLS / MAX(layout->cell_count, 1);
    return MAX(1, MIN(fitting, FULL_VECTORS));
}

/* A bad value's cell is known to be zero, so it may repeat a good one beside it at no cost. */
static void bridge_bad_values(const struct work *work, size_t channel)
{
    uint64_t *values = work->cells.values;
    size_t first_good = 0;
    while (first_good < work->count && is_bad(work, first_good, channel))
        first_good++;

    uint64_t last = first_good < work->count ? values[first_good] : 0;
    for (size_t i = 0; i < work->count; i++)
        values[i] = last = is_bad(work, i, channel) ? last : values[i];
}

static void put_channel(struct bit_writer *writer, const struct work *work, size_t channel)
{
    const struct column *column = &work->layout->columns[channel];
    uint64_t *values = work->cells.values, any_mark = 0;

    for (size_t i = 0; i < work->count; i++)
        any_mark |= values[i] = *mark(work, i, channel);
    bits_reserve(writer, 1);
    bits_put(writer, any_mark != 0, 1);
    if (any_mark)
        series_put(writer, values, work->count, work->mark_neighbour);

    for (size_t cell = column->cell; cell < column->cell + column->cell_count; cell++) {
        for (size_t i = 0; i < work->count; i++)
            values[i] = row(work, i)->cells[cell].bits;
        if (any_mark)
            bridge_bad_values(work, channel);
        cells_put(writer, &work->cells, column->kind);
    }
}

static void get_channel(struct bit_reader *reader, const struct work *work, size_t channel)
{
    const struct column *column = &work->layout->columns[channel];
    uint64_t *values = work->cells.values;

    bool any_mark = bits_get(reader, 1);
    if (any_mark) {
        series_get(reader, values, work->count, work->mark_neighbour);
        for (size_t i = 0; i < work->count; i++) {
            reader->invalid |= values[i] > UINT8_MAX;
            *mark(work, i, channel) = (uint8_t)values[i];
        }
    }
    for (size_t cell = column->cell; cell < column->cell + column->cell_count; cell++) {
        cells_get(reader, &work->cells);
        for (size_t i = 0; i < work->count; i++)
            row(work, i)->cells[cell].bits = any_mark && is_bad(work, i, channel) ? 0 : values[i];
    }
}

void block_encode(const struct layout *layout, const struct vector *vectors, size_t count,
                  struct buffer *out)
{
    struct bit_writer writer = {.out = out};
    bits_reserve(&writer, MOST_HEADER_BYTES);
    bits_put(&writer, ENCODING, 8);
    bits_put_number(&writer, count);
    bits_put_number(&writer, layout->count);
    bits_put_number(&writer, layout->cell_count);

    struct work work = work_begin(layout, vectors, count);
    uint64_t *values = work.cells.values;
    for (size_t i = 0; i < count; i++)
        values[i] = row(&work, i)->seq;
    series_put(&writer, values, count, work.stamp_neighbour);
    for (size_t i = 0; i < count; i++)
        values[i] = (uint64_t)row(&work, i)->time;
    series_put(&writer, values, count, work.stamp_neighbour);

    for (size_t channel = 0; channel < layout->count; channel++)
        put_channel(&writer, &work, channel);
    bits_finish(&writer);
    free(values);
}

bool block_decode(const struct layout *layout, const void *bytes, size_t size,
                  struct vector *vectors, size_t count)
{
    struct bit_reader reader = {.bytes = bytes, .size = size};
    if (count == 0 || bits_get(&reader, 8) != ENCODING || bits_get_number(&reader) != count ||
        bits_get_number(&reader) != layout->count || bits_get_number(&reader) != layout->cell_count)
        return false;

    memset(vectors, 0, count * layout->vector_size);
    struct work work = work_begin(layout, vectors, count);
    uint64_t *values = work.cells.values;
    series_get(&reader, values, count, work.stamp_neighbour);
    for (size_t i = 0; i < count; i++) {
        row(&work, i)->seq = values[i];
        row(&work, i)->flags = VECTOR_TO_ARCHIVE;
    }
    series_get(&reader, values, count, work.stamp_neighbour);
    for (size_t i = 0; i < count; i++)
        row(&work, i)->time = (int64_t)values[i];

    for (size_t channel = 0; channel < layout->count && !reader.invalid; channel++)
        get_channel(&reader, &work, channel);
    free(values);
    return bits_ended_well(&reader);
}
