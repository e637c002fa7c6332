/* An adaptive Rice code with runs of zeros, for numbers that are mostly small. */
#ifndef COMMON_ARCHIVE_CODEC_RICE_H
#define COMMON_ARCHIVE_CODEC_RICE_H

#include "common/archive/codec/bits.h"

void rice_put(struct bit_writer *writer, const uint64_t *values, size_t count);

/* Sets every value, whatever the input. */
void rice_get(struct bit_reader *reader, uint64_t *values, size_t count);

#endif
