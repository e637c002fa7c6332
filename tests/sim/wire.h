/* One open connection or serial port: gathers what comes in, and sends frames at set times. */
#ifndef TESTS_SIM_WIRE_H
#define TESTS_SIM_WIRE_H

#include <stddef.h>

#include "tests/sim/loop.h"

struct wire_owner {
    /* Gets all that is unused so far. Returns how much it used; 0 waits for more. */
    size_t (*receive)(void *context, const uint8_t *bytes, size_t size, int64_t now);
    /* The other end is gone. The owner destroys the wire. */
    void (*closed)(void *context);
    void *context;
    int64_t patience; /* after this silence, the beginning of a frame is dropped */
};

struct wire;

/* Takes over `fd`, which must not block. */
struct wire *wire_create(struct loop *loop, int fd, struct wire_owner owner);
void wire_destroy(struct wire *wire);

/*
 * Sends a frame `delay` from now, with `gap` between its bytes. Frames leave whole, in the order
 * in which they fall due. A peer that never reads loses frames.
 */
void wire_send(struct wire *wire, const uint8_t *bytes, size_t size, int64_t delay, int64_t gap);

#endif
