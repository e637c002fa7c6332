#include "frontal/protocols/wire.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

const struct wire *wire_for(const struct line *line)
{
    static const struct wire *const wires[] = {
        [PROTOCOL_MODBUS_TCP] = &modbus_tcp_wire,
        [PROTOCOL_MODBUS_RTU] = &modbus_rtu_wire,
        [PROTOCOL_MODBUS_RTU_OVER_TCP] = &modbus_rtu_wire,
        [PROTOCOL_ASCII_HEAD] = &ascii_wire,
    };
    return wires[line->protocol];
}

bool wire_write(int fd, const struct frame *frame, modbus_t *scratch)
{
    (void)scratch;
    return write(fd, frame->bytes, frame->size) == (ssize_t)frame->size;
}

enum wire_result wire_ended(const struct listener *listener, int cause, struct error *error)
{
    if (listener->line->serial)
        error_set(error, "the serial port has vanished");
    else if (cause == 0 || cause == ECONNRESET)
        error_set(error, "the head closed the connection");
    else
        error_set(error, "the connection is lost: %s", strerror(cause));
    return WIRE_CLOSED;
}

bool wire_read(const struct listener *listener, uint8_t *bytes, size_t *size, struct error *error)
{
    ssize_t got = read(endpoint_fd(listener->endpoint), bytes, *size);
    *size = got > 0 ? (size_t)got : 0;
    if (got > 0 || (got < 0 && (errno == EAGAIN || errno == EINTR)))
        return true;
    wire_ended(listener, got < 0 ? errno : 0, error);
    return false;
}
