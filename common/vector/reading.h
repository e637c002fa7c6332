/* What a head gave for one channel, before any processing and whatever the protocol. */
#ifndef COMMON_VECTOR_READING_H
#define COMMON_VECTOR_READING_H

#include "common/vector/vector.h"

struct reading {
    union cell raw;
    char *text;       /* a text channel's room, as long as its cells */
    int64_t exponent; /* the `exponent` channel's raw value in the same reply */
    uint8_t kind;     /* enum value_kind of `raw` */
    uint8_t failure;  /* enum reason; REASON_NONE when the read succeeded */
};

#endif
