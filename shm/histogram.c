#include "shm/histogram.h"

#include "common/base/memory.h"

/* Each doubling is cut into 16 buckets; below 32 µs every microsecond has its own. */
enum {
    STEP_BITS = 4,
    STEPS = 1 << STEP_BITS
};

static size_t bucket_of(uint64_t microseconds)
{
    int shift = MAX(63 - __builtin_clzll(microseconds | 1) - STEP_BITS, 0);
    size_t bucket = (size_t)shift * STEPS + (size_t)(microseconds >> shift);
    return MIN(bucket, SHM_HISTOGRAM_BUCKETS - 1);
}

static uint64_t highest_in(size_t bucket)
{
    size_t shift = bucket < STEPS ? 0 : bucket / STEPS - 1;
    return ((uint64_t)(bucket - shift * STEPS + 1) << shift) - 1;
}

void histogram_add(struct shm_histogram *histogram, int64_t duration)
{
    uint64_t microseconds = (uint64_t)(MAX(duration, 0) / MICROSECOND);
    if (microseconds > shm_get(&histogram->max))
        shm_set(&histogram->max, microseconds);
    shm_add(&histogram->buckets[bucket_of(microseconds)], 1);
}

uint64_t histogram_quantile(const struct shm_histogram *histogram, double fraction)
{
    uint64_t total = 0, below = 0, max = shm_get(&histogram->max);
    for (size_t i = 0; i < SHM_HISTOGRAM_BUCKETS; i++)
        total += shm_get(&histogram->buckets[i]);

    for (size_t i = 0; i + 1 < SHM_HISTOGRAM_BUCKETS; i++) {
        below += shm_get(&histogram->buckets[i]);
        if (below > 0 && (double)below >= fraction * (double)total)
            return MIN(highest_in(i), max);
    }
    return max;
}
