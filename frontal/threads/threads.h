/* The bodies of the threads that need no more than the shared `struct frontal`. */
#ifndef FRONTAL_THREADS_THREADS_H
#define FRONTAL_THREADS_THREADS_H

#include "frontal/frontal.h"

/* These three end on MESSAGE_QUIT to the clock. */
void *clock_run(void *frontal);
void *concentrator_run(void *concentrator);
void *acquisition_run(void *frontal);

/* Built beforehand, so that its memory is locked with the rest. */
struct concentrator *concentrator_create(struct frontal *frontal);

/* These end with the process: nothing can hurry a reader out of a name look-up. */
void *writer_run(void *frontal);
void *reader_run(void *link);

/* Ends once `stopping` is set and its bell rung. */
void *watcher_run(void *frontal);

#endif
