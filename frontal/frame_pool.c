#include "frontal/frame_pool.h"

#include "common/base/memory.h"

void frame_pool_init(struct frame_pool *pool, size_t frame_size)
{
    for (size_t i = 0; i < FRAME_POOL_DEPTH; i++)
        pool->frames[i].bytes = memory_new(frame_size, 1);
    sem_init(&pool->free, 0, FRAME_POOL_DEPTH);
}

struct frame *frame_pool_take(struct frame_pool *pool, bool wait)
{
    while ((wait ? sem_wait(&pool->free) : sem_trywait(&pool->free)) != 0)
        if (!wait)
            return NULL;
    return &pool->frames[pool->taken++ % FRAME_POOL_DEPTH];
}

void frame_pool_give_back(struct frame_pool *pool)
{
    sem_post(&pool->free);
}
