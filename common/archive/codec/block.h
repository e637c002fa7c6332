/* Vectors as compact bytes, column by column, and back without loss. See frontal-archive(5). */
#ifndef COMMON_ARCHIVE_CODEC_BLOCK_H
#define COMMON_ARCHIVE_CODEC_BLOCK_H

#include "common/base/buffer.h"
#include "common/vector/vector.h"

/* How many vectors make a full block. */
size_t block_capacity(const struct layout *layout);

/* Appends at least one vector to `out`. Their flags are not kept. */
void block_encode(const struct layout *layout, const struct vector *vectors, size_t count,
                  struct buffer *out);

/* Safe on any bytes. False unless they are a block of `count` vectors of this layout's shape. */
bool block_decode(const struct layout *layout, const void *bytes, size_t size,
                  struct vector *vectors, size_t count);

#endif
