#ifndef SHM_HISTOGRAM_H
#define SHM_HISTOGRAM_H

#include "shm/layout.h"

/* `duration` is in nanoseconds. */
void histogram_add(struct shm_histogram *histogram, int64_t duration);

/* Microseconds that this fraction of the durations did not exceed; 0 when there are none. */
uint64_t histogram_quantile(const struct shm_histogram *histogram, double fraction);

#endif
