#include "hmi/ctl/replay/import.h"

#include <stdlib.h>
#include <string.h>

#include "common/archive/archive.h"
#include "common/archive/archive_reader.h"
#include "common/archive/data_folder.h"
#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/base/program.h"
#include "common/text/text.h"
#include "common/text/timestamp.h"

enum {
    WAITING_BYTES = 4 << 20
};

struct import {
    const struct device *device;
    char folder[PATH_MAX];
    struct archive *archive;
    struct archive_stream *stream;
    struct vector *waiting;
    size_t count, capacity;

    struct archive_reader *before; /* what the archive had, read in step with the recording */
    const struct layout *old_layout;
    const struct vector *old; /* NULL once there is no more */
    size_t stored, same, different;
    int64_t first_different;
};

struct import *import_open(const char *folder, const struct device *device, struct error *error)
{
    struct import *import = memory_new(1, sizeof *import);
    import->device = device;
    import->capacity = WAITING_BYTES / device->layout.vector_size + 1;
    import->waiting = vector_new(&device->layout, import->capacity);
    if (data_folder_take(folder, import->folder, error))
        import->archive = archive_open(import->folder, error);
    if (import->archive)
        import->stream = archive_stream(import->archive, device->name, &device->layout, error);
    if (import->stream && archive_store(import->archive, NULL, error))
        return import;
    import_close(import);
    return NULL;
}

void import_close(struct import *import)
{
    if (import->before)
        archive_reader_close(import->before);
    if (import->archive)
        archive_close(import->archive, NEVER);
    free(import->waiting);
    free(import);
}

uint64_t import_last_seq(const struct import *import)
{
    return archive_last_seq(import->stream);
}

static bool store_waiting(struct import *import, struct error *error)
{
    struct archive_batch *first = NULL, **end = &first;
    for (size_t done = 0; done < import->count; end = &(*end)->next) {
        const struct vector *rest = vector_at(&import->device->layout, import->waiting, done);
        *end = archive_encode(import->stream, rest, import->count - done);
        done += (*end)->count;
    }
    *end = NULL;
    bool stored = archive_store(import->archive, first, error);
    for (struct archive_batch *next; first; first = next) {
        next = first->next;
        free(first);
    }
    if (!stored)
        return FAIL(error, "%s; %zu vectors are stored, and the same command will add the rest",
                    error->text, import->stored);
    import->stored += import->count;
    import->count = 0;

    struct error trouble;
    if (!archive_pack(import->archive, NEVER, &trouble))
        program_say("%s", trouble.text);
    return true;
}

/* What a damaged block held is gone, so the recording may take its place. */
static bool next_old(struct import *import, struct error *error)
{
    enum archive_step step;
    while ((step = archive_reader_next(import->before, &import->old_layout, &import->old, error)) ==
           ARCHIVE_DAMAGE)
        program_say("%s", error->text);
    if (step != ARCHIVE_VECTOR)
        import->old = NULL;
    return step != ARCHIVE_FAILURE;
}

static bool reach_old(struct import *import, int64_t time, struct error *error)
{
    if (!import->before) {
        import->before =
            archive_reader_open(import->folder, import->device->name, time, NEVER, error);
        if (!import->before || !next_old(import, error))
            return false;
    }
    while (import->old && import->old->time < time)
        if (!next_old(import, error))
            return false;
    return true;
}

static bool is_same_as_old(const struct import *import, const struct vector *vector)
{
    const struct layout *layout = &import->device->layout, *old = import->old_layout;
    return old->count == layout->count && old->cell_count == layout->cell_count &&
           memcmp(import->old->cells, vector->cells,
                  layout->cell_count * sizeof(union cell) + layout->count) == 0;
}

bool import_add(struct import *import, const struct vector *vector, struct error *error)
{
    if (!reach_old(import, vector->time, error))
        return false;
    if (import->old && import->old->time == vector->time) {
        if (is_same_as_old(import, vector))
            import->same++;
        else if (import->different++ == 0)
            import->first_different = vector->time;
        return next_old(import, error);
    }
    const struct layout *layout = &import->device->layout;
    memcpy(vector_at(layout, import->waiting, import->count++), vector, layout->vector_size);
    return import->count < import->capacity || store_waiting(import, error);
}

bool import_finish(struct import *import, struct error *error)
{
    if (!store_waiting(import, error))
        return false;
    if (import->different > 0)
        return FAIL(error,
                    "%zu stored, and %zu vector%s left out: the archive of %s has other values at "
                    "the same times, from %s. Give another --start, or another --data",
                    import->stored, import->different, text_plural(import->different),
                    import->device->name, timestamp_text(import->first_different).text);
    if (import->same > 0)
        program_say("%zu stored, and %zu vector%s left out that the archive has already",
                    import->stored, import->same, text_plural(import->same));
    else if (import->stored == 0)
        program_say("nothing was stored: the key 'archive' of %s keeps none of these vectors",
                    import->device->name);
    return true;
}
