#include "frontal/archiving/batch_queue.h"

#include <malloc.h>
#include <stdatomic.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "shm/mutex.h"

enum {
    WORTH_TRIMMING = 4 << 20
};

struct batch_queue {
    size_t most_bytes;
    _Atomic uint64_t vectors, bytes;

    pthread_mutex_t mutex;
    struct archive_batch *first, *last;

    /* The taking thread's */
    struct archive_batch *in_hand;
    bool swollen;
};

static size_t weight(const struct archive_batch *batch)
{
    return sizeof *batch + batch->size;
}

struct batch_queue *batch_queue_create(size_t most_bytes)
{
    struct batch_queue *queue = memory_new(1, sizeof *queue);
    queue->most_bytes = most_bytes;
    mutex_init(&queue->mutex);
    return queue;
}

bool batch_queue_put(struct batch_queue *queue, struct archive_batch *batch)
{
    if (queue->bytes + weight(batch) > queue->most_bytes) {
        free(batch);
        return false;
    }
    queue->vectors += batch->count;
    queue->bytes += weight(batch);
    batch->next = NULL;

    pthread_mutex_lock(&queue->mutex);
    *(queue->first ? &queue->last->next : &queue->first) = batch;
    queue->last = batch;
    pthread_mutex_unlock(&queue->mutex);
    return true;
}

const struct archive_batch *batch_queue_peek(struct batch_queue *queue, size_t bytes)
{
    if (queue->in_hand)
        return queue->in_hand;

    pthread_mutex_lock(&queue->mutex);
    queue->in_hand = queue->first;
    struct archive_batch **end = &queue->in_hand;
    for (size_t taken = 0; *end && taken < bytes; end = &(*end)->next)
        taken += weight(*end);
    queue->first = *end;
    *end = NULL;
    pthread_mutex_unlock(&queue->mutex);
    return queue->in_hand;
}

uint64_t batch_queue_release(struct batch_queue *queue)
{
    uint64_t vectors = 0;
    queue->swollen |= queue->bytes > WORTH_TRIMMING;
    while (queue->in_hand) {
        struct archive_batch *batch = queue->in_hand;
        queue->in_hand = batch->next;
        vectors += batch->count;
        queue->bytes -= weight(batch);
        free(batch);
    }
    queue->vectors -= vectors;

    /* malloc would keep what an outage took for ever. */
    if (queue->swollen && queue->bytes < WORTH_TRIMMING / 4) {
        queue->swollen = false;
        malloc_trim(0);
    }
    return vectors;
}

uint64_t batch_queue_waiting(const struct batch_queue *queue)
{
    return queue->vectors;
}
