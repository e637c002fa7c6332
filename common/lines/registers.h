/* Values in Modbus registers, of every type and order. `bytes` are as on the wire. */
#ifndef COMMON_LINES_REGISTERS_H
#define COMMON_LINES_REGISTERS_H

#include "common/definitions/definitions.h"
#include "common/vector/reading.h"

/* Registers that a value takes; 0 for a string, whose length is stated. */
int registers_width(enum channel_type type);

static inline bool registers_hold_bits(enum table table)
{
    return table == TABLE_COIL || table == TABLE_DISCRETE;
}

/* The most addresses that the protocol allows in one read. */
static inline int registers_read_max(enum table table)
{
    return registers_hold_bits(table) ? 2000 : 125;
}

/* Bytes of data in the reply to a read. */
static inline size_t registers_data_size(enum table table, int count)
{
    return (size_t)(registers_hold_bits(table) ? (count + 7) / 8 : 2 * count);
}

/* Sets `raw`, `kind` and `failure` from one number. */
void registers_decode(enum channel_type type, enum order order, const uint8_t *bytes,
                      struct reading *reading);

/* Fills 2 × `width` bytes of `text`, with NULs after the text and in place of trailing spaces. */
void registers_decode_text(enum order order, const uint8_t *bytes, int width, char *text);

/* The channel's reading, from the data of a read that began at address `first`. */
void registers_read_channel(const struct channel *channel, const uint8_t *data, int first,
                            struct reading *reading);

/* Rounds to the nearest value of the type. Outside the type, stores its limit and is false. */
bool registers_encode(enum channel_type type, enum order order, double value, uint8_t *bytes);

#endif
