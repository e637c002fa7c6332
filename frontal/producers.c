#include "frontal/producers.h"

#include "common/base/memory.h"

#define PATIENCE_MAX (500 * MILLISECOND)

struct producers {
    size_t count;
    const struct device *devices[];
};

static bool includes(const struct producers *producers, const struct device *device)
{
    for (size_t i = 0; producers && i < producers->count; i++)
        if (producers->devices[i] == device)
            return true;
    return false;
}

struct producers *producers_create(const struct device *device)
{
    struct producers *producers = NULL;
    for (size_t i = 0; i < device->channel_count; i++) {
        const struct channel *channel = &device->channels[i];
        if (channel->kind != CHANNEL_COMMON || channel->derivation.common.device == device ||
            includes(producers, channel->derivation.common.device))
            continue;
        if (!producers)
            producers = memory_new(1, sizeof *producers + (device->channel_count - i) *
                                                              sizeof(const struct device *));
        producers->devices[producers->count++] = channel->derivation.common.device;
    }
    return producers;
}

static bool has_published(const struct frontal *frontal, const struct device *device)
{
    return shm_device_vectors(segment_device(frontal->segment, device->index)) > 0;
}

static bool is_awaited(const struct frontal *frontal, const struct device *producer,
                       const struct device *device)
{
    const struct scan *theirs = &frontal->scans[producer->index];
    int64_t instant = frontal->scans[device->index].steady;

    /* Of two devices that take from each other, one must go first. */
    if (theirs->held_until && includes(theirs->producers, device))
        return false;
    if ((theirs->under_way && theirs->steady <= instant) ||
        (theirs->awaits_routine && theirs->begun <= instant))
        return true;
    /* With the frontal, devices start one after another. */
    return producer->autostart && producer->period > SECOND && !has_published(frontal, producer) &&
           !has_published(frontal, device);
}

bool producers_are_awaited(const struct frontal *frontal, const struct device *device)
{
    const struct producers *producers = frontal->scans[device->index].producers;
    for (size_t i = 0; producers && i < producers->count; i++)
        if (is_awaited(frontal, producers->devices[i], device))
            return true;
    return false;
}

int64_t producers_patience(const struct scan *scan)
{
    int64_t half_period = scan->period / 2;
    return MIN(half_period, PATIENCE_MAX);
}
