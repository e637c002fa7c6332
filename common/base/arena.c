#include "common/base/arena.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"

enum {
    CHUNK_SIZE = 64 * 1024
};

struct arena_chunk {
    struct arena_chunk *next;
    size_t used, capacity;
    _Alignas(8) uint8_t bytes[];
};

static struct arena_chunk *add_chunk(struct arena_chunk **link, size_t capacity)
{
    struct arena_chunk *chunk = memory_new(1, sizeof *chunk + capacity);
    chunk->capacity = capacity;
    chunk->next = *link;
    *link = chunk;
    return chunk;
}

void *arena_new(struct arena *arena, size_t count, size_t size)
{
    size_t bytes = memory_align(count * size, 8);
    struct arena_chunk *chunk = arena->chunks;

    if (chunk && bytes > CHUNK_SIZE / 8)
        chunk = add_chunk(&chunk->next, bytes); /* the current chunk keeps its free room */
    else if (!chunk || chunk->capacity - chunk->used < bytes)
        chunk = add_chunk(&arena->chunks, MAX(bytes, CHUNK_SIZE));
    chunk->used += bytes;
    arena->size += bytes;
    return chunk->bytes + chunk->used - bytes;
}

char *arena_copy(struct arena *arena, const char *text, size_t length)
{
    return memcpy(arena_new(arena, length + 1, 1), text, length);
}

char *arena_printf(struct arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);

    char *text = arena_new(arena, size, 1);
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

void arena_free(struct arena *arena)
{
    while (arena->chunks) {
        struct arena_chunk *next = arena->chunks->next;
        free(arena->chunks);
        arena->chunks = next;
    }
    arena->size = 0;
}
