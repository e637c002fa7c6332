/* ASCII frames end at a carriage return. */
#include <string.h>

#include "common/lines/ascii_frame.h"
#include "frontal/protocols/wire.h"

static enum wire_result receive(struct listener *listener, struct frame *frame, struct error *error)
{
    uint8_t *bytes = listener->backlog, *end = memchr(bytes, '\r', listener->backlog_size);
    if (!end) {
        if (listener->backlog_size == ASCII_FRAME_MAX)
            listener->backlog_size = 0; /* no frame is this long */
        size_t got = ASCII_FRAME_MAX - listener->backlog_size;
        if (!wire_read(listener, bytes + listener->backlog_size, &got, error))
            return WIRE_CLOSED;
        end = memchr(bytes + listener->backlog_size, '\r', got);
        listener->backlog_size += got;
        if (!end)
            return WIRE_NOTHING;
    }

    /* A frame begins with its route; a line feed or noise before that is not part of it. */
    const uint8_t *start = bytes;
    while (start < end && (*start < '0' || *start >= '0' + ASCII_ROUTES))
        start++;
    frame->status = FRAME_WHOLE;
    frame->size = (size_t)(++end - start);
    memcpy(frame->bytes, start, frame->size);

    listener->backlog_size -= (size_t)(end - bytes);
    memmove(bytes, end, listener->backlog_size);
    listener->has_more = memchr(bytes, '\r', listener->backlog_size) != NULL;
    return WIRE_FRAME;
}

const struct wire ascii_wire = {ASCII_FRAME_MAX, receive, wire_write};
