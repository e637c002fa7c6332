/* How a protocol's frames cross a line: the part of a protocol that the reader and writer call. */
#ifndef FRONTAL_PROTOCOLS_WIRE_H
#define FRONTAL_PROTOCOLS_WIRE_H

#include "common/base/error.h"
#include "common/lines/endpoint.h"
#include "frontal/protocols/frame.h"

/* What a reader knows of its line. */
struct listener {
    const struct line *line;
    struct endpoint *endpoint;

    /* The beginning of the last request written, and how long its reply may take. */
    uint8_t request[8];
    int64_t patience;
    bool awaited;  /* that reply has not come */
    bool echo_due; /* nor has the request's own echo */

    /* Bytes that came after the last frame. `frame_max` of room. */
    uint8_t *backlog;
    size_t backlog_size;
    bool has_more; /* they hold a whole frame */
};

enum wire_result {
    WIRE_FRAME,
    WIRE_NOTHING,   /* no whole frame yet */
    WIRE_MISFRAMED, /* the stream cannot be followed further; the frame holds what came */
    WIRE_CLOSED,
};

struct wire {
    size_t frame_max;

    /* Called when bytes wait, or while `has_more`. */
    enum wire_result (*receive)(struct listener *listener, struct frame *frame,
                                struct error *error);

    /* Never blocks. `scratch` is the writer's own context. False if not all of it went. */
    bool (*send)(int fd, const struct frame *frame, modbus_t *scratch);
};

extern const struct wire modbus_tcp_wire, modbus_rtu_wire, ascii_wire;

const struct wire *wire_for(const struct line *line);

/* Sends the frame as it is. */
bool wire_write(int fd, const struct frame *frame, modbus_t *scratch);

/* Reads what waits, perhaps nothing. False if the line has ended. */
bool wire_read(const struct listener *listener, uint8_t *bytes, size_t *size, struct error *error);

/* Says why a line ended, from an errno or 0 for the end of the stream. */
enum wire_result wire_ended(const struct listener *listener, int cause, struct error *error);

#endif
