#include "shm/slot.h"

#include <string.h>

#include "common/text/text.h"

enum {
    WORD = sizeof(uint64_t),
    BEING_WRITTEN = 0
};

static void store(shm_figure *stamp, uint64_t number, shm_figure *words, const void *content,
                  size_t size)
{
    atomic_store_explicit(stamp, BEING_WRITTEN, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
    for (size_t i = 0; i < size / WORD; i++) {
        uint64_t word;
        memcpy(&word, (const char *)content + i * WORD, WORD);
        atomic_store_explicit(&words[i], word, memory_order_relaxed);
    }
    shm_set(stamp, number);
}

static bool load(const shm_figure *stamp, uint64_t number, const shm_figure *words, void *content,
                 size_t size)
{
    if (number == BEING_WRITTEN || shm_get(stamp) != number)
        return false;
    for (size_t i = 0; i < size / WORD; i++) {
        uint64_t word = atomic_load_explicit(&words[i], memory_order_relaxed);
        memcpy((char *)content + i * WORD, &word, WORD);
    }
    atomic_thread_fence(memory_order_acquire);
    return atomic_load_explicit(stamp, memory_order_relaxed) == number;
}

size_t ring_size(size_t slot_count, size_t content_size)
{
    return slot_count * (WORD + content_size);
}

struct ring ring_at(const struct shm_header *header, uint64_t offset, size_t slot_count,
                    size_t content_size)
{
    return (struct ring){(shm_figure *)shm_at(header, offset), slot_count, content_size};
}

static shm_figure *slot_of(const struct ring *ring, uint64_t number)
{
    return ring->slots + number % ring->slot_count * (1 + ring->content_size / WORD);
}

void ring_write(const struct ring *ring, uint64_t number, const void *content)
{
    shm_figure *slot = slot_of(ring, number);
    store(slot, number, slot + 1, content, ring->content_size);
}

bool ring_read(const struct ring *ring, uint64_t number, void *content)
{
    const shm_figure *slot = slot_of(ring, number);
    return load(slot, number, slot + 1, content, ring->content_size);
}

void note_write(struct shm_note *note, const char *text)
{
    char padded[SHM_NOTE_SIZE] = "";
    text_copy(padded, sizeof padded, text);
    store(&note->stamp, shm_get(&note->stamp) + 1, note->words, padded, sizeof padded);
}

void note_read(const struct shm_note *note, char text[SHM_NOTE_SIZE])
{
    /* Bounded: a note never written, or whose writer was killed midway, reads as empty. */
    for (int attempt = 0; attempt < 100; attempt++)
        if (load(&note->stamp, shm_get(&note->stamp), note->words, text, SHM_NOTE_SIZE))
            return;
    text[0] = '\0';
}
