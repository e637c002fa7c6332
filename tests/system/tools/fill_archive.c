/* fill_archive FOLDER CHANNELS COUNT PERIOD_MS: stores "oven", in hundredths that wander. */
#include <stdlib.h>

#include "common/archive/archive.h"
#include "common/base/arena.h"
#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/base/program.h"

#define START (1767225600 * SECOND) /* 2026-01-01 */

enum {
    VECTORS_AT_ONCE = 32768
};

static bool store(struct archive *archive, struct archive_stream *stream,
                  const struct layout *layout, const struct vector *vectors, size_t count,
                  struct error *error)
{
    struct archive_batch *batches = NULL, **end = &batches;
    for (size_t done = 0; done < count; done += (*end)->count, end = &(*end)->next)
        *end = archive_encode(stream, vector_at(layout, vectors, done), count - done);
    bool stored = archive_store(archive, batches, error) && archive_pack(archive, NEVER, error);
    for (struct archive_batch *next; batches; batches = next) {
        next = batches->next;
        free(batches);
    }
    return stored;
}

static bool fill(struct archive *archive, const struct layout *layout, size_t count, int64_t period,
                 struct error *error)
{
    struct archive_stream *stream = archive_stream(archive, "oven", layout, error);
    struct vector *vectors = vector_new(layout, VECTORS_AT_ONCE);
    int *levels = memory_new(layout->count, sizeof *levels);
    unsigned short seed[3] = {1, 2, 3};

    bool stored = stream != NULL;
    for (size_t done = 0; stored && done < count; done++) {
        struct vector *vector = vector_at(layout, vectors, done % VECTORS_AT_ONCE);
        vector->seq = done + 1;
        vector->time = START + (int64_t)done * period;
        for (size_t i = 0; i < layout->count; i++) {
            levels[i] += (int)(nrand48(seed) % 7) - 3;
            vector->cells[i].real = (2000 + 500 * (double)i + levels[i]) / 100;
        }
        if (vector->seq % VECTORS_AT_ONCE == 0 || vector->seq == count)
            stored = store(archive, stream, layout, vectors, done % VECTORS_AT_ONCE + 1, error);
    }
    free(levels);
    free(vectors);
    return stored;
}

int main(int argc, char **argv)
{
    struct error error = {"usage: fill_archive FOLDER CHANNELS COUNT PERIOD_MS"};
    struct archive *archive = argc == 5 ? archive_open(argv[1], &error) : NULL;
    if (!archive)
        return program_fail(EXIT_FAILED, &error);

    struct arena arena = {0};
    struct layout layout = {.count = strtoul(argv[2], NULL, 10)};
    layout.columns = arena_new(&arena, layout.count, sizeof *layout.columns);
    for (size_t i = 0; i < layout.count; i++)
        layout.columns[i] =
            (struct column){.name = arena_printf(&arena, "t%zu", i), .unit = "", .cell_count = 1};
    layout_place(&layout);

    bool filled = fill(archive, &layout, strtoul(argv[3], NULL, 10),
                       strtol(argv[4], NULL, 10) * MILLISECOND, &error);
    archive_close(archive, NEVER);
    arena_free(&arena);
    return filled ? EXIT_DONE : program_fail(EXIT_FAILED, &error);
}
