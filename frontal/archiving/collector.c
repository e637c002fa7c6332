#include "frontal/archiving/collector.h"

#include "common/base/memory.h"

enum {
    SCRATCH_SIZE = 256 << 10
};

struct collector {
    const struct definitions *definitions;
    const struct segment *segment;
    struct archive_stream *const *streams;
    struct batch_queue *queue;
    uint64_t *taken; /* each device's last sequence number */
    struct vector *scratch;
};

struct collector *collector_create(const struct definitions *definitions,
                                   const struct segment *segment,
                                   struct archive_stream *const *streams, struct batch_queue *queue)
{
    uint64_t *taken = memory_new(definitions->device_count, sizeof *taken);
    size_t scratch_size = SCRATCH_SIZE;
    for (size_t i = 0; i < definitions->device_count; i++) {
        taken[i] = archive_last_seq(streams[i]);
        scratch_size = MAX(scratch_size, definitions->devices[i].layout.vector_size);
    }
    struct collector *collector = memory_new(1, sizeof *collector);
    *collector = (struct collector){definitions, segment, streams,
                                    queue,       taken,   memory_new(scratch_size, 1)};
    return collector;
}

static uint64_t collect(struct collector *collector, const struct device *device)
{
    const struct layout *layout = &device->layout;
    struct ring ring = segment_ring(collector->segment, device);
    uint64_t latest = shm_get(&segment_device(collector->segment, device->index)->latest_seq);
    uint64_t *taken = &collector->taken[device->index], lost = 0;
    size_t room = MAX(SCRATCH_SIZE / layout->vector_size, 1);

    while (*taken < latest) {
        size_t count = 0;
        while (count < room && *taken < latest) {
            struct vector *vector = vector_at(layout, collector->scratch, count);
            if (!ring_read(&ring, ++*taken, vector))
                lost++;
            else if (vector->flags & VECTOR_TO_ARCHIVE)
                count++;
        }
        for (size_t done = 0, encoded; done < count; done += encoded) {
            struct archive_batch *batch =
                archive_encode(collector->streams[device->index],
                               vector_at(layout, collector->scratch, done), count - done);
            encoded = batch->count;
            lost += batch_queue_put(collector->queue, batch) ? 0 : encoded;
        }
    }
    return lost;
}

uint64_t collector_run(struct collector *collector)
{
    uint64_t lost = 0;
    for (size_t i = 0; i < collector->definitions->device_count; i++)
        if (device_archives(&collector->definitions->devices[i]))
            lost += collect(collector, &collector->definitions->devices[i]);
    return lost;
}
