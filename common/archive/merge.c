#include "common/archive/merge.h"

#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/moment.h"

/* Beyond a few rows at once, each keeps only a part decoded, and is decoded again for the next. */
enum {
    WHOLE_SOURCES = 4,
    PARTS = 32,
};

struct merge_source {
    const struct layout *layout;
    struct row row;
    struct buffer data, window;
    size_t offset; /* of the next vector in `window` */
    size_t next;   /* the first vector of the row that is beyond `window` */
};

static const struct vector *head(const struct merge_source *source)
{
    return (const struct vector *)(source->window.bytes + source->offset);
}

static bool decode(struct merge *merge, const struct merge_source *source)
{
    merge->decoded.length = 0;
    return row_decode(&source->row, source->layout, &merge->decoded);
}

/* From the vectors just decoded. */
static void fill_window(const struct merge *merge, struct merge_source *source)
{
    size_t total = (size_t)source->row.count, size = source->layout->vector_size;
    size_t most = merge->count <= WHOLE_SOURCES ? total : total / PARTS + 1;
    size_t count = MIN(total - source->next, most);
    source->window.length = source->offset = 0;
    buffer_add(&source->window, merge->decoded.bytes + source->next * size, count * size);
    source->next += count;
}

static void drop(struct merge *merge, struct merge_source *source)
{
    buffer_free(&source->data);
    buffer_free(&source->window);
    *source = merge->sources[--merge->count];
}

bool merge_add(struct merge *merge, const struct row *row, const struct layout *layout,
               int64_t from)
{
    struct merge_source source = {.layout = layout, .row = *row};
    if (!decode(merge, &source))
        return false;

    const struct vector *vectors = (struct vector *)merge->decoded.bytes;
    while (source.next < (size_t)row->count && vector_at(layout, vectors, source.next)->time < from)
        source.next++;
    if (source.next == (size_t)row->count)
        return true;

    buffer_add(&source.data, row->data, row->size);
    source.row.data = source.data.bytes;
    fill_window(merge, &source);
    merge->sources =
        memory_grow(merge->sources, &merge->capacity, merge->count + 1, sizeof *merge->sources);
    merge->sources[merge->count++] = source;
    return true;
}

static struct merge_source *earliest(const struct merge *merge)
{
    struct merge_source *best = merge->sources;
    for (size_t i = 1; i < merge->count; i++) {
        const struct vector *a = head(&merge->sources[i]), *b = head(best);
        if (a->time < b->time || (a->time == b->time && a->seq < b->seq))
            best = &merge->sources[i];
    }
    return best;
}

int64_t merge_time(const struct merge *merge)
{
    return merge->count > 0 ? head(earliest(merge))->time : NEVER;
}

const struct vector *merge_take(struct merge *merge, const struct layout **layout)
{
    struct merge_source *source = earliest(merge);
    const struct vector *vector = head(source);
    *layout = source->layout;
    source->offset += source->layout->vector_size;
    if (source->offset < source->window.length)
        return vector;

    /* The window is about to be refilled or freed. */
    merge->taken.length = 0;
    buffer_add(&merge->taken, vector, source->layout->vector_size);
    if (source->next < (size_t)source->row.count && decode(merge, source))
        fill_window(merge, source);
    else
        drop(merge, source);
    return (struct vector *)merge->taken.bytes;
}

void merge_free(struct merge *merge)
{
    while (merge->count > 0)
        drop(merge, &merge->sources[merge->count - 1]);
    free(merge->sources);
    buffer_free(&merge->decoded);
    buffer_free(&merge->taken);
    *merge = (struct merge){0};
}
