/*
 * A column of 64-bit integers, as the first and then each step from the one before. A step is
 * predicted from the previous one and from two steps of a neighbouring series. All arithmetic
 * wraps, so any values come back exactly.
 */
#ifndef COMMON_ARCHIVE_CODEC_SERIES_H
#define COMMON_ARCHIVE_CODEC_SERIES_H

#include "common/archive/codec/bits.h"

/*
 * `count` is at least 1. `neighbour` has room for as many. It holds the steps of the neighbouring
 * series, or zeros, and receives those of this one unless it is constant. Putting overwrites
 * `values`.
 */
void series_put(struct bit_writer *writer, uint64_t *values, size_t count, uint64_t *neighbour);
void series_get(struct bit_reader *reader, uint64_t *values, size_t count, uint64_t *neighbour);

#endif
