/*
 * Sequence locks: one writer that never waits, and readers that never keep a torn copy.
 * A ring is an array of slots, each a stamp and then its content; item N lies in slot N % count.
 */
#ifndef SHM_SLOT_H
#define SHM_SLOT_H

#include <stdbool.h>
#include <stddef.h>

#include "shm/layout.h"

struct ring {
    shm_figure *slots;
    size_t slot_count;
    size_t content_size; /* a multiple of 8 */
};

size_t ring_size(size_t slot_count, size_t content_size);
struct ring ring_at(const struct shm_header *header, uint64_t offset, size_t slot_count,
                    size_t content_size);

/* Items are numbered from 1. */
void ring_write(const struct ring *ring, uint64_t number, const void *content);

/* False if that item is not there, or was overwritten meanwhile; `content` is then undefined. */
bool ring_read(const struct ring *ring, uint64_t number, void *content);

void note_write(struct shm_note *note, const char *text);
void note_read(const struct shm_note *note, char text[SHM_NOTE_SIZE]);

#endif
