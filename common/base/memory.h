/* Allocation that ends the program when memory runs out. Not for the real-time path. */
#ifndef COMMON_BASE_MEMORY_H
#define COMMON_BASE_MEMORY_H

#include <stddef.h>
#include <sys/param.h> /* MIN and MAX */

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))

/* Zeroed, and never NULL even for no items. */
__attribute__((returns_nonnull, malloc)) void *memory_new(size_t count, size_t size);
__attribute__((returns_nonnull, malloc)) char *memory_copy_text(const char *text);

/* Returns `items`, moved if need be, with room for `needed` of them. New room is not zeroed. */
__attribute__((returns_nonnull)) void *memory_grow(void *items, size_t *capacity, size_t needed,
                                                   size_t size);

static inline size_t memory_align(size_t size, size_t alignment)
{
    return (size + alignment - 1) / alignment * alignment;
}

#endif
