/*
 * store_batches FOLDER DEVICES CHANNELS KIND: stores the doubles on stdin, row after row, for each
 * device as the frontal does at a period of 100 ms: four vectors a batch, then packing.
 */
#include <stdio.h>
#include <stdlib.h>

#include "common/archive/archive.h"
#include "common/base/arena.h"
#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/base/program.h"

enum {
    EACH = 4
};

static size_t read_vectors(const struct layout *layout, struct vector *vectors, uint64_t *seq)
{
    size_t count = 0;
    for (; count < EACH; count++) {
        struct vector *vector = vector_at(layout, vectors, count);
        if (fread(vector->cells, sizeof(union cell), layout->count, stdin) != layout->count)
            break;
        vector->seq = ++*seq;
        vector->time = 1767225600 * SECOND + (int64_t)*seq * 100 * MILLISECOND;
    }
    return count;
}

static bool store_all(struct archive *archive, struct archive_stream **streams, size_t devices,
                      const struct layout *layout, struct error *error)
{
    struct vector *vectors = vector_new(layout, EACH);
    uint64_t seq = 0;
    bool stored = true;
    for (size_t count; stored && (count = read_vectors(layout, vectors, &seq)) > 0;) {
        struct archive_batch *chain = NULL, **end = &chain;
        for (size_t i = 0; i < devices; i++, end = &(*end)->next)
            *end = archive_encode(streams[i], vectors, count);
        stored = archive_store(archive, chain, error) && archive_pack(archive, NEVER, error);
        for (struct archive_batch *next; chain; chain = next) {
            next = chain->next;
            free(chain);
        }
    }
    free(vectors);
    return stored;
}

int main(int argc, char **argv)
{
    struct error error = {"usage: store_batches FOLDER DEVICES CHANNELS KIND"};
    struct archive *archive = argc == 5 ? archive_open(argv[1], &error) : NULL;
    if (!archive)
        return program_fail(EXIT_FAILED, &error);

    struct arena arena = {0};
    size_t devices = strtoul(argv[2], NULL, 10);
    struct layout layout = {.count = strtoul(argv[3], NULL, 10)};
    layout.columns = arena_new(&arena, layout.count, sizeof *layout.columns);
    for (size_t i = 0; i < layout.count; i++)
        layout.columns[i] = (struct column){.name = arena_printf(&arena, "c%zu", i),
                                            .kind = (enum value_kind)strtoul(argv[4], NULL, 10),
                                            .cell_count = 1};
    layout_place(&layout);

    struct archive_stream **streams = arena_new(&arena, devices, sizeof(struct archive_stream *));
    for (size_t i = 0; i < devices; i++)
        streams[i] = archive_stream(archive, arena_printf(&arena, "device%zu", i), &layout, &error);
    bool stored = store_all(archive, streams, devices, &layout, &error);
    archive_close(archive, NEVER);
    arena_free(&arena);
    return stored ? EXIT_DONE : program_fail(EXIT_FAILED, &error);
}
