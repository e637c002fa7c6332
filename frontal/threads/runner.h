/*
 * Calls one device's routine on an ordinary thread, so that acquisition waits for nothing. After a
 * failure it starts the routine again, ever more rarely.
 */
#ifndef FRONTAL_THREADS_RUNNER_H
#define FRONTAL_THREADS_RUNNER_H

#include "frontal/frontal.h"

struct runner *runner_create(struct frontal *frontal, const struct device *device);

/* Ends with the process, and the routine's process with it. */
void *runner_run(void *runner);

/* The rest is for the acquisition thread. None of it waits or allocates. */

/* Has the file loaded afresh, in a new process. */
void runner_reload(struct runner *runner);

/* Hands over the scan that the chain has begun; MESSAGE_COMPUTED follows. False if it is busy. */
bool runner_ask(struct runner *runner, const struct chain *chain);

/* On MESSAGE_COMPUTED: the results, valid until the next runner_ask, or NULL and why. */
const double *runner_take(struct runner *runner, enum reason *failure);

#endif
