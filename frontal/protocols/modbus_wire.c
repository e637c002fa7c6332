/* Modbus frames come in through libmodbus, with what it leaves undone around it. */
#include <errno.h>
#include <poll.h>
#include <string.h>

#include "common/base/checksum.h"
#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/lines/registers.h"
#include "common/lines/scan_table.h"
#include "frontal/protocols/modbus_frame.h"
#include "frontal/protocols/wire.h"

/* A USB adapter holds bytes back for up to 16 ms, so only a longer silence ends garbage. */
#define GARBAGE_SILENCE (20 * MILLISECOND)

/* libmodbus does not tell how much it read before it failed; what it left of this does. */
enum {
    UNWRITTEN = 0xA5
};

/* Returns 0, or the errno with which libmodbus failed. */
static int confirm(struct listener *listener, struct frame *frame)
{
    modbus_t *context = endpoint_context(listener->endpoint);
    endpoint_set_timeout(listener->endpoint, listener->patience);
    memset(frame->bytes, UNWRITTEN, MODBUS_MAX_ADU_LENGTH);

    int size = modbus_receive_confirmation(context, frame->bytes);
    int cause = size > 0 ? 0 : size == 0 ? EMBBADSLAVE : errno;
    frame->status = size > 0 ? FRAME_WHOLE : FRAME_GARBLED;
    frame->size = size > 0 ? (size_t)size : MODBUS_MAX_ADU_LENGTH;
    while (size <= 0 && frame->size > 0 && frame->bytes[frame->size - 1] == UNWRITTEN)
        frame->size--;
    return cause;
}

static bool ends_line(int cause)
{
    return cause != 0 && cause != ETIMEDOUT && cause < MODBUS_ENOBASE;
}

static enum wire_result receive_tcp(struct listener *listener, struct frame *frame,
                                    struct error *error)
{
    int cause = confirm(listener, frame);
    if (ends_line(cause))
        return wire_ended(listener, cause, error);
    if (cause == 0 && word_get(frame->bytes + TCP_PROTOCOL) == 0 &&
        (size_t)word_get(frame->bytes + TCP_LENGTH) == frame->size - TCP_HEADER_SIZE)
        return WIRE_FRAME;

    frame->status = FRAME_GARBLED;
    error_set(error, cause == ETIMEDOUT ? "garbled reply: it did not end within the timeout"
                                        : "garbled reply: not a Modbus TCP frame");
    return WIRE_MISFRAMED;
}

static bool bytes_come(const struct listener *listener, int64_t within)
{
    struct pollfd line = {.fd = endpoint_fd(listener->endpoint), .events = POLLIN};
    struct timespec pause = moment_timespec(within);
    return ppoll(&line, 1, &pause, NULL) > 0;
}

/* Appends to the frame until it has `size` bytes or the line is silent. False if the line ends. */
static bool gather(const struct listener *listener, struct frame *frame, size_t size,
                   int64_t silence, struct error *error)
{
    while (frame->size < size && bytes_come(listener, silence)) {
        size_t got = size - frame->size;
        if (!wire_read(listener, frame->bytes + frame->size, &got, error))
            return false;
        frame->size += got;
    }
    return true;
}

static enum wire_result drain(struct listener *listener, struct frame *frame,
                              enum frame_status status, int64_t silence, struct error *error)
{
    frame->status = status;
    bool open = gather(listener, frame, modbus_rtu_wire.frame_max, silence, error);
    return !open ? WIRE_CLOSED : frame->size > 0 ? WIRE_FRAME : WIRE_NOTHING;
}

static int64_t garbage_silence(const struct listener *listener)
{
    return MAX(scan_table_wire_time(listener->line, 4), GARBAGE_SILENCE);
}

static enum wire_result skip_echo(struct listener *listener, struct frame *frame,
                                  struct error *error)
{
    listener->echo_due = false;
    if (!gather(listener, frame, RTU_READ_SIZE, garbage_silence(listener), error))
        return WIRE_CLOSED;
    if (frame->size == RTU_READ_SIZE && memcmp(frame->bytes, listener->request, RTU_READ_SIZE) == 0)
        return WIRE_NOTHING;
    return drain(listener, frame, FRAME_GARBLED, garbage_silence(listener), error);
}

/* The echo of a read at 0x03xx even has a right CRC, as a reply with three bytes of data. */
static bool is_echo(const struct listener *listener, const struct frame *frame)
{
    bool long_enough =
        frame->status == FRAME_WHOLE ? frame->size == RTU_READ_SIZE : frame->size >= READ_SIZE;
    return !listener->line->echo && long_enough &&
           memcmp(frame->bytes, listener->request, READ_SIZE) == 0;
}

static bool is_awaited_reply(const struct listener *listener, const uint8_t *reply)
{
    const uint8_t *request = listener->request;
    size_t size = registers_data_size(request[AT_FUNCTION], word_get(request + AT_COUNT));
    return reply[AT_FUNCTION] == (request[AT_FUNCTION] | EXCEPTION_FLAG) ||
           (reply[AT_FUNCTION] == request[AT_FUNCTION] && reply[AT_BYTE_COUNT] == size);
}

/* What trails the reply is taken now: once the next request is out, it would pass for its reply. */
static void set_trailing_bytes_aside(struct listener *listener)
{
    struct frame trailing = {.bytes = listener->backlog};
    struct error ignored; /* the next poll finds the line ended */
    gather(listener, &trailing, modbus_rtu_wire.frame_max, 0, &ignored);
    listener->backlog_size = trailing.size;
    listener->has_more = trailing.size > 0;
}

static enum wire_result take_trailing_bytes(struct listener *listener, struct frame *frame)
{
    memcpy(frame->bytes, listener->backlog, listener->backlog_size);
    frame->size = listener->backlog_size;
    frame->status = FRAME_UNASKED;
    listener->has_more = false;
    return WIRE_FRAME;
}

/* libmodbus drops another unit's frame unchecked, as it does ours behind a stray byte. */
static bool recover_other_unit(struct frame *frame)
{
    const uint8_t *bytes = frame->bytes;
    size_t data = bytes[AT_FUNCTION] & EXCEPTION_FLAG ? 0 : bytes[AT_BYTE_COUNT];
    if (checksum_modbus(bytes, RTU_REPLY_OVERHEAD + data) != 0)
        return false;
    frame->status = FRAME_WHOLE;
    frame->size = RTU_REPLY_OVERHEAD + data;
    return true;
}

static enum wire_result receive_rtu(struct listener *listener, struct frame *frame,
                                    struct error *error)
{
    memset(frame->bytes, 0, AT_DATA);
    frame->size = 0;
    if (listener->has_more)
        return take_trailing_bytes(listener, frame);
    if (listener->echo_due)
        return skip_echo(listener, frame, error);
    /* libmodbus would keep a stray byte as the beginning of the next reply. */
    if (!listener->awaited)
        return drain(listener, frame, FRAME_UNASKED, 0, error);

    modbus_set_slave(endpoint_context(listener->endpoint), listener->request[AT_UNIT]);
    int cause = confirm(listener, frame);
    if (ends_line(cause))
        return wire_ended(listener, cause, error);

    const uint8_t *bytes = frame->bytes;
    if (cause == 0 && !is_echo(listener, frame)) {
        if (bytes[AT_UNIT] == listener->request[AT_UNIT] && is_awaited_reply(listener, bytes)) {
            listener->awaited = false;
            set_trailing_bytes_aside(listener);
        }
        return WIRE_FRAME;
    }
    if (cause == EMBBADSLAVE && recover_other_unit(frame))
        return WIRE_FRAME;

    enum wire_result result = drain(listener, frame, FRAME_GARBLED,
                                    cause == ETIMEDOUT ? 0 : garbage_silence(listener), error);
    if (is_echo(listener, frame))
        frame->status = FRAME_ECHO;
    return result;
}

static bool send_rtu(int fd, const struct frame *frame, modbus_t *scratch)
{
    modbus_set_socket(scratch, fd);
    return modbus_send_raw_request(scratch, frame->bytes, (int)frame->size - CRC_SIZE) > 0;
}

const struct wire modbus_tcp_wire = {MODBUS_MAX_ADU_LENGTH, receive_tcp, wire_write};
const struct wire modbus_rtu_wire = {2 * MODBUS_MAX_ADU_LENGTH, receive_rtu, send_rtu};
