/*
 * Vectors to disk, on two threads, so that a stalled disk holds up only one. "archive" takes
 * vectors from the rings and queues them, encoded; "archive-disk" stores and packs them.
 */
#ifndef FRONTAL_THREADS_ARCHIVER_H
#define FRONTAL_THREADS_ARCHIVER_H

#include "frontal/frontal.h"

struct archiver *archiver_create(struct frontal *frontal, const char *folder, struct error *error);

/* Where the device's sequence numbers had got to. */
uint64_t archiver_last_seq(const struct archiver *archiver, const struct device *device);

void *archiver_run_collecting(void *archiver);
void *archiver_run_storing(void *archiver);

/* Waits until what is published is on disk, or until the monotonic `deadline`. */
void archiver_flush(struct archiver *archiver, int64_t deadline);

/* Both threads store what is left, and end; packing stops at the monotonic `deadline`. */
void archiver_quit(struct archiver *archiver, int64_t deadline);

/* Vectors taken from the rings that are not on disk. */
uint64_t archiver_waiting(const struct archiver *archiver);

#endif
