/* Frame buffers that one thread takes and another gives back, in the same order. */
#ifndef FRONTAL_FRAME_POOL_H
#define FRONTAL_FRAME_POOL_H

#include <semaphore.h>
#include <stdbool.h>

#include "frontal/protocols/frame.h"

enum {
    FRAME_POOL_DEPTH = 8
};

struct frame_pool {
    struct frame frames[FRAME_POOL_DEPTH];
    size_t taken;
    sem_t free;
};

void frame_pool_init(struct frame_pool *pool, size_t frame_size);

/* NULL if none is free and the caller may not wait. */
struct frame *frame_pool_take(struct frame_pool *pool, bool wait);
void frame_pool_give_back(struct frame_pool *pool);

#endif
