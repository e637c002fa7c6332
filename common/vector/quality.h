/* How far a value can be trusted, and why. The numbers are stored in archives: add, never change.
 */
#ifndef COMMON_VECTOR_QUALITY_H
#define COMMON_VECTOR_QUALITY_H

#include <stdint.h>

/* From best to worst. */
enum quality {
    QUALITY_GOOD = 0,
    QUALITY_HELD = 1,
    QUALITY_SUSPECT = 2,
    QUALITY_BAD = 3,
};

enum reason {
    REASON_NONE = 0,
    REASON_NOT_READ = 1,
    REASON_STOPPED = 2,
    REASON_LATE = 3,
    REASON_NO_FRONTAL = 4,
    REASON_TIMEOUT = 5,
    REASON_UNREACHABLE = 6,
    REASON_GARBLED = 7,
    REASON_WRONG_UNIT = 8,
    REASON_ECHO = 9,
    REASON_ILLEGAL_FUNCTION = 10,
    REASON_ILLEGAL_ADDRESS = 11,
    REASON_ILLEGAL_VALUE = 12,
    REASON_HEAD_FAILURE = 13,
    REASON_BUSY = 14,
    REASON_GATEWAY = 15,
    REASON_REJECTED = 16,
    REASON_HEARTBEAT = 17,
    REASON_OVER_RANGE = 18,
    REASON_SENSOR_FAULT = 19,
    REASON_INVALID = 20,
    REASON_NOT_FINITE = 21,
    REASON_NOT_BCD = 22,
    REASON_EXPONENT = 23,
    REASON_LIMITS = 24,
    REASON_OUTSIDE_LAW = 25,
    REASON_COLD_JUNCTION = 26,
    REASON_PRODUCER_STOPPED = 27,
    REASON_PRODUCER_LATE = 28,
    REASON_GAP = 29,
    REASON_INPUT = 30,
    REASON_NO_ROUTINE = 31,
    REASON_ROUTINE_CRASHED = 32,
    REASON_ROUTINE_LATE = 33,
    REASON_EMPTY = 34,
    REASON_ROUNDED = 35,
    REASON_COUNT
};

/* A mark is the byte kept beside each value: its quality in the top two bits, then the reason. */
enum {
    MARK_GOOD = 0
};

static inline uint8_t mark_make(enum quality quality, enum reason reason)
{
    return (uint8_t)(quality << 6 | reason);
}

static inline enum quality mark_quality(uint8_t mark)
{
    return (enum quality)(mark >> 6);
}

static inline enum reason mark_reason(uint8_t mark)
{
    return (enum reason)(mark & 0x3F);
}

const char *quality_name(enum quality quality);

/* Plain words; "" for REASON_NONE. */
const char *reason_text(enum reason reason);

#endif
