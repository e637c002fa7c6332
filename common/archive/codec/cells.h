/* One cell of every vector in a block, by the method that suits its values. */
#ifndef COMMON_ARCHIVE_CODEC_CELLS_H
#define COMMON_ARCHIVE_CODEC_CELLS_H

#include "common/archive/codec/bits.h"
#include "common/vector/vector.h"

/* Working room for a block: each array is as long as it has vectors. */
struct cells {
    size_t count;
    uint64_t *values;    /* what is put, which overwrites them, or got */
    uint64_t *neighbour; /* zeros before the first cell */
    uint64_t *digits, *odd_rows, *odd_values, *odd_neighbour;
    uint64_t *palette, *palette_neighbour, *ranks, *trial_neighbour;
};

/* `kind` only says which methods are worth trying: any bits come back exactly. */
void cells_put(struct bit_writer *writer, const struct cells *cells, enum value_kind kind);
void cells_get(struct bit_reader *reader, const struct cells *cells);

#endif
