/* What both ends do with a POSIX message queue. On Linux a queue is a file descriptor. */
#ifndef SHM_QUEUE_H
#define SHM_QUEUE_H

#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#include "common/base/error.h"

/* A new queue that its owner reads without blocking and `group` may write to; or -1. */
int queue_create(const char *path, size_t message_size, gid_t group, struct error *error);

/* Waits for room until the monotonic `deadline`; 0 never waits. On failure errno says why. */
bool queue_send(int queue, const void *message, size_t size, unsigned priority, int64_t deadline);

#endif
