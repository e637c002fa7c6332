/* Frames of the ASCII heads: route, requester, message, checksum, carriage return. */
#ifndef COMMON_LINES_ASCII_FRAME_H
#define COMMON_LINES_ASCII_FRAME_H

#include "common/definitions/definitions.h"

enum {
    ASCII_ACK = 0x06,
    ASCII_NAK = 0x15,
    ASCII_ROUTES = 6,
    ASCII_CHANNELS_MAX = 999,
    ASCII_VALUE_WIDTH = 7,
    ASCII_MESSAGE_START = 4,  /* after the route and the requester */
    ASCII_OVERHEAD = 7,       /* bytes around the message */
    ASCII_REPORT_HEADER = 10, /* of a VA report, before its values */
    ASCII_FRAME_MAX = ASCII_OVERHEAD + ASCII_REPORT_HEADER + ASCII_CHANNELS_MAX * ASCII_VALUE_WIDTH,
};

struct ascii_frame {
    int route, requester;
    const char *message; /* within the parsed bytes; no NUL follows it */
    size_t length;
};

enum ascii_verdict {
    ASCII_SOUND,
    ASCII_BAD_CHECKSUM,
    ASCII_MALFORMED
};

/* Builds the frame around a message that is already at ASCII_MESSAGE_START. Returns its size. */
size_t ascii_frame_seal(uint8_t *bytes, int route, int requester, size_t message_length);

/* `bytes` end with the carriage return. `frame` is filled unless they are malformed. */
enum ascii_verdict ascii_frame_parse(const uint8_t *bytes, size_t size, struct ascii_frame *frame);

/* A zero-padded field, or -1 if it is not all digits. */
int ascii_field_parse(const char *field, int width);

/* A value field in millivolts: REASON_NONE, REASON_OVER_RANGE or REASON_GARBLED. */
enum reason ascii_value_parse(const char *field, enum range range, double *millivolts);

#endif
