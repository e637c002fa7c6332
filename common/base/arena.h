/* Many small allocations that are freed together. A zeroed arena is empty and ready. */
#ifndef COMMON_BASE_ARENA_H
#define COMMON_BASE_ARENA_H

#include <stddef.h>

struct arena {
    struct arena_chunk *chunks;
    size_t size; /* bytes handed out */
};

/* Zeroed, aligned to 8 bytes. */
__attribute__((returns_nonnull)) void *arena_new(struct arena *arena, size_t count, size_t size);
__attribute__((returns_nonnull)) char *arena_copy(struct arena *arena, const char *text,
                                                  size_t length);
__attribute__((returns_nonnull, format(printf, 2, 3))) char *arena_printf(struct arena *arena,
                                                                          const char *format, ...);
void arena_free(struct arena *arena);

#endif
