/* Encoded vectors on their way to the disk, from one thread to another. */
#ifndef FRONTAL_ARCHIVING_BATCH_QUEUE_H
#define FRONTAL_ARCHIVING_BATCH_QUEUE_H

#include "common/archive/archive.h"

struct batch_queue;

/* It takes memory only for what waits, up to `most_bytes`. */
struct batch_queue *batch_queue_create(size_t most_bytes);

/* Takes the batch over. False if there is no room: it is then freed. */
bool batch_queue_put(struct batch_queue *queue, struct archive_batch *batch);

/* A chain of the oldest, of about `bytes` at most, or NULL. The same again until released. */
const struct archive_batch *batch_queue_peek(struct batch_queue *queue, size_t bytes);

/* Frees that chain, and returns how many vectors it had. */
uint64_t batch_queue_release(struct batch_queue *queue);

/* How many vectors were put and not released. */
uint64_t batch_queue_waiting(const struct batch_queue *queue);

#endif
