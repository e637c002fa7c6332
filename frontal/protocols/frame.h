/* Bytes that went, or are to go, over a line. */
#ifndef FRONTAL_PROTOCOLS_FRAME_H
#define FRONTAL_PROTOCOLS_FRAME_H

#include <stddef.h>
#include <stdint.h>

enum frame_status {
    FRAME_WHOLE,   /* framed, and on RTU with a right CRC; it may still answer nothing */
    FRAME_GARBLED, /* whatever came until the line fell silent */
    FRAME_ECHO,    /* the request itself, on a line not declared to echo */
    FRAME_UNASKED, /* it came while no reply was awaited */
};

struct frame {
    enum frame_status status;
    size_t size;
    uint8_t *bytes;
};

#endif
