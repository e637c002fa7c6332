/* Where things lie in Modbus frames. */
#ifndef FRONTAL_PROTOCOLS_MODBUS_FRAME_H
#define FRONTAL_PROTOCOLS_MODBUS_FRAME_H

#include <stdint.h>

enum {
    /* TCP puts a header before the unit: transaction, protocol, and the length of the rest. */
    TCP_TRANSACTION = 0,
    TCP_PROTOCOL = 2,
    TCP_LENGTH = 4,
    TCP_HEADER_SIZE = 6,

    /* From the unit on, TCP and RTU are alike. */
    AT_UNIT = 0,
    AT_FUNCTION = 1,
    AT_ADDRESS = 2, /* in a request */
    AT_COUNT = 4,
    READ_SIZE = 6,
    AT_BYTE_COUNT = 2, /* in a reply */
    AT_EXCEPTION = 2,
    AT_DATA = 3,

    EXCEPTION_FLAG = 0x80,
    CRC_SIZE = 2,
};

static inline int word_get(const uint8_t *bytes)
{
    return bytes[0] << 8 | bytes[1];
}

static inline void word_put(uint8_t *bytes, unsigned value)
{
    bytes[0] = (uint8_t)(value >> 8);
    bytes[1] = (uint8_t)value;
}

#endif
