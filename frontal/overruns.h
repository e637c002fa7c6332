/* Decides when skipped scans are worth a journal entry: at once, then ever more rarely. Pure. */
#ifndef FRONTAL_OVERRUNS_H
#define FRONTAL_OVERRUNS_H

#include <stddef.h>
#include <stdint.h>

struct overruns;

/* To be freed with free(). */
struct overruns *overruns_create(size_t device_count);

/* How many of the device's `total` to report now; 0 to say nothing. */
uint64_t overruns_to_report(struct overruns *overruns, size_t device, uint64_t total, int64_t now);

#endif
