#include "frontal/archiving/refill.h"

#include <stdlib.h>

#include "common/archive/recall.h"
#include "common/base/memory.h"

static void put_back(size_t device, const struct vector *vector, void *rings)
{
    ring_write((const struct ring *)rings + device, vector->seq, vector);
}

bool refill_rings(const char *folder, const struct definitions *definitions,
                  const struct segment *segment, struct archive_stream *const *streams,
                  struct error *error)
{
    size_t count = definitions->device_count;
    struct recall_wish *wishes = memory_new(count, sizeof *wishes);
    struct ring *rings = memory_new(count, sizeof *rings);
    for (size_t i = 0; i < count; i++) {
        const struct device *device = &definitions->devices[i];
        uint64_t last = archive_last_seq(streams[i]);
        uint64_t first = last - MIN(last, (uint64_t)device->history) + 1;
        wishes[i] = (struct recall_wish){device->name, &device->layout, first, last};
        rings[i] = segment_ring(segment, device);
    }

    error->text[0] = '\0';
    bool read = recall_vectors(folder, wishes, count, put_back, rings, error, error);
    free(wishes);
    free(rings);
    return read && !error->text[0];
}
