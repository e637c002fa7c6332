/* SCHED_FIFO, locked memory and named threads. */
#ifndef FRONTAL_REALTIME_H
#define FRONTAL_REALTIME_H

#include <pthread.h>

#include "common/base/error.h"
#include "common/definitions/definitions.h"

/* How far below the clock's priority a thread runs. */
enum thread_rank {
    THREAD_CLOCK,
    THREAD_LINES,
    THREAD_CONCENTRATOR,
    THREAD_ACQUISITION,
    THREAD_BACKGROUND = 5, /* real-time, so that no ordinary load starves it */
    THREAD_ORDINARY,       /* may wait for the disk or for clients */
};

/* Prepares the process before any thread starts. False only if `cpus` cannot be honoured. */
bool realtime_prepare(const struct settings *settings, struct error *error);

/* Each is false if the right is refused; the error then says how to grant it. */
bool realtime_schedule(const struct settings *settings, struct error *error);
bool realtime_lock_memory(struct error *error);

/* At its rank if realtime_schedule succeeded, else as an ordinary thread. */
bool realtime_start_thread(pthread_t *thread, const char *name, enum thread_rank rank,
                           void *(*run)(void *), void *argument, struct error *error);

/* False if the thread has not ended by the monotonic `deadline`. */
bool realtime_join(pthread_t thread, int64_t deadline);

#endif
