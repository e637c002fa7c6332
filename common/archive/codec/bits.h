/* Streams of bits, lowest first. */
#ifndef COMMON_ARCHIVE_CODEC_BITS_H
#define COMMON_ARCHIVE_CODEC_BITS_H

#include <endian.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#include "common/base/buffer.h"

enum {
    BITS_AT_ONCE = 56, /* what one 64-bit access holds, wherever in a byte it starts */
    BITS_LENGTH_WIDTH = 7,
};

static inline unsigned bits_length(uint64_t value)
{
    return value ? 64 - (unsigned)__builtin_clzll(value) : 0;
}

/* For a width below 64. */
static inline uint64_t bits_low(uint64_t value, unsigned width)
{
    return value & ((UINT64_C(1) << width) - 1);
}

/* Set `out`, zero the rest, and reserve room before putting anything. */
struct bit_writer {
    struct buffer *out;
    char *at;
    uint64_t pending;
    unsigned pending_count;
};

/* Room for `size` more bytes. */
static inline void bits_reserve(struct bit_writer *writer, size_t size)
{
    if (writer->at)
        writer->out->length = (size_t)(writer->at - writer->out->bytes);
    writer->at = buffer_reserve(writer->out, size + 2 * sizeof(uint64_t));
}

/* How many bits the buffer holds. */
static inline size_t bits_position(const struct bit_writer *writer)
{
    return (size_t)(writer->at - writer->out->bytes) * 8 + writer->pending_count;
}

/* Forgets what was put after an earlier position. */
static inline void bits_rewind(struct bit_writer *writer, size_t position)
{
    writer->at = writer->out->bytes + position / 8;
    writer->pending_count = position % 8;
    writer->pending = bits_low((uint8_t)*writer->at, writer->pending_count);
}

/* At most BITS_AT_ONCE, and `value` has no bit above them. */
static inline void bits_put(struct bit_writer *writer, uint64_t value, unsigned width)
{
    uint64_t pending = writer->pending | value << writer->pending_count;
    uint64_t stored = htole64(pending);
    unsigned count = writer->pending_count + width;
    memcpy(writer->at, &stored, sizeof stored);
    writer->at += count / 8;
    writer->pending = pending >> (count & BITS_AT_ONCE);
    writer->pending_count = count % 8;
}

/* The low `width` bits, up to 63. */
static inline void bits_put_wide(struct bit_writer *writer, uint64_t value, unsigned width)
{
    if (width > BITS_AT_ONCE) {
        bits_put(writer, bits_low(value, 32), 32);
        value >>= 32;
        width -= 32;
    }
    bits_put(writer, bits_low(value, width), width);
}

/* Any value: its length, then the bits below its highest. */
static inline void bits_put_number(struct bit_writer *writer, uint64_t value)
{
    unsigned length = bits_length(value);
    bits_put(writer, length, BITS_LENGTH_WIDTH);
    bits_put_wide(writer, value, length ? length - 1 : 0);
}

/* Elias gamma, for a value from 1 that is likely to be small. */
static inline void bits_put_gamma(struct bit_writer *writer, uint64_t value)
{
    unsigned width = bits_length(value | 1) - 1;
    bits_put_wide(writer, 0, width);
    bits_put(writer, 1, 1);
    bits_put_wide(writer, value, width);
}

/* Puts all that another writer holds. */
static inline void bits_append(struct bit_writer *writer, const struct bit_writer *other)
{
    bits_reserve(writer, bits_position(other) / 8 + 1);
    for (const char *at = other->out->bytes; at < other->at; at++)
        bits_put(writer, (uint8_t)*at, 8);
    bits_put(writer, other->pending, other->pending_count);
}

/* Fills the last byte with zeros, and brings the buffer's length up to date. */
static inline void bits_finish(struct bit_writer *writer)
{
    bits_put(writer, 0, 7);
    bits_reserve(writer, 0);
}

/* Past the end it gives zeros, so a caller need only ask bits_ended_well once it has finished. */
struct bit_reader {
    const uint8_t *bytes;
    size_t size, position;
    bool invalid;
};

/* At least the next BITS_AT_ONCE bits. */
static inline uint64_t bits_peek(const struct bit_reader *reader)
{
    size_t byte = reader->position / 8;
    uint64_t word = 0;
    if (byte + sizeof word <= reader->size) {
        memcpy(&word, reader->bytes + byte, sizeof word);
        word = le64toh(word);
    } else {
        for (size_t i = reader->size; i > byte; i--)
            word = word << 8 | reader->bytes[i - 1];
    }
    return word >> reader->position % 8;
}

/* Up to 63 bits. */
static inline uint64_t bits_get(struct bit_reader *reader, unsigned width)
{
    uint64_t value = bits_peek(reader);
    if (width > BITS_AT_ONCE) {
        reader->position += 32;
        value = bits_low(value, 32) | bits_peek(reader) << 32;
        reader->position -= 32;
    }
    reader->position += width;
    return bits_low(value, width);
}

static inline uint64_t bits_get_below_one(struct bit_reader *reader, unsigned width)
{
    if (width > 63) {
        reader->invalid = true;
        return 1;
    }
    return UINT64_C(1) << width | bits_get(reader, width);
}

static inline uint64_t bits_get_number(struct bit_reader *reader)
{
    unsigned length = (unsigned)bits_get(reader, BITS_LENGTH_WIDTH);
    return length ? bits_get_below_one(reader, length - 1) : 0;
}

static inline uint64_t bits_get_gamma(struct bit_reader *reader)
{
    unsigned width = 0, zeros;
    do {
        zeros = (unsigned)__builtin_ctzll(bits_peek(reader) | UINT64_C(1) << 32);
        reader->position += zeros;
        width += zeros;
    } while (zeros == 32 && width < 64);
    reader->position++;
    return bits_get_below_one(reader, width);
}

/* Whether all was valid and ended in the last byte. */
static inline bool bits_ended_well(const struct bit_reader *reader)
{
    return !reader->invalid && (reader->position + 7) / 8 == reader->size;
}

#endif
