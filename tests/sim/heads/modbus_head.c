#include "tests/sim/heads/modbus_head.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/lines/registers.h"
#include "tests/sim/heads/modbus_map.h"

/* After memory.h, since both define MIN and MAX. */
#include <modbus/modbus.h>

enum {
    TCP_PREFIX = 6, /* before the unit id */
    CRC_SIZE = 2,
    READ_SIZE = 6, /* unit id, function, address and count */
    RTU_UNIT_MAX = 247,
};

/*
 * libmodbus only writes its frames to a descriptor. It is given one end of a socket pair, and the
 * frames are read back from the other, so that faults can then delay or spoil them. It never
 * receives, so its select() never meets a high descriptor.
 */
struct modbus_codec {
    modbus_t *tcp, *rtu;
    int pair[2];
};

struct modbus_codec *modbus_codec_create(struct error *error)
{
    struct modbus_codec *codec = memory_new(1, sizeof *codec);
    codec->pair[0] = codec->pair[1] = -1;
    codec->tcp = modbus_new_tcp(NULL, 0);
    codec->rtu = modbus_new_rtu("unopened", 9600, 'N', 8, 1);
    if (!codec->tcp || !codec->rtu ||
        socketpair(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0, codec->pair) != 0) {
        error_set(error, "cannot set up libmodbus: %s", strerror(errno));
        modbus_codec_destroy(codec);
        return NULL;
    }
    modbus_set_socket(codec->tcp, codec->pair[0]);
    modbus_set_socket(codec->rtu, codec->pair[0]);
    return codec;
}

void modbus_codec_destroy(struct modbus_codec *codec)
{
    modbus_free(codec->tcp);
    modbus_free(codec->rtu);
    close(codec->pair[0]);
    close(codec->pair[1]);
    free(codec);
}

static size_t read_back(const struct modbus_codec *codec, uint8_t frame[MODBUS_MAX_ADU_LENGTH])
{
    ssize_t got = read(codec->pair[1], frame, MODBUS_MAX_ADU_LENGTH);
    return got < 0 ? 0 : (size_t)got;
}

static int word_at(const uint8_t *bytes)
{
    return bytes[0] << 8 | bytes[1];
}

/* A request that came whole, with `body` at its unit id and without its CRC. */
struct request {
    modbus_t *context;
    uint8_t frame[MODBUS_MAX_ADU_LENGTH];
    uint8_t *body;
    size_t size, body_size;
};

/* Has libmodbus build the reply to a read, or returns the exception. */
static int reply_to_read(struct station *station, const struct request *request, int64_t now)
{
    enum table table = request->body[1];
    int first = word_at(request->body + 2), count = word_at(request->body + 4);
    int most = registers_hold_bits(table) ? MODBUS_MAX_READ_BITS : MODBUS_MAX_READ_REGISTERS;
    /* Checked here because libmodbus would sleep before refusing. */
    if (request->body_size != READ_SIZE || count < 1 || count > most)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    if (first + count > UINT16_MAX + 1)
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;

    uint16_t words[MODBUS_MAX_READ_BITS];
    uint8_t bits[MODBUS_MAX_READ_BITS];
    int exception = modbus_map_read(station, table, first, count, now, words);
    if (exception)
        return exception;
    for (int i = 0; registers_hold_bits(table) && i < count; i++)
        bits[i] = words[i] & 1;

    /* Every table is the window that was asked for; libmodbus takes the one that it needs. */
    modbus_mapping_t window = {count, first, count, first, count, first,
                               count, first, bits,  bits,  words, words};
    modbus_reply(request->context, request->frame, (int)request->size, &window);
    return 0;
}

static int reply(struct station *station, const struct request *request, int64_t now)
{
    if (fault_strikes(&station->faults[FAULT_EXCEPTION]))
        return (int)station->faults[FAULT_EXCEPTION].argument;
    if (request->body[1] >= TABLE_COIL && request->body[1] <= TABLE_INPUT)
        return reply_to_read(station, request, now);
    return MODBUS_EXCEPTION_ILLEGAL_FUNCTION;
}

static void answer(const struct modbus_codec *codec, struct bus *bus, struct wire *wire,
                   const uint8_t *bytes, size_t size, int64_t now)
{
    bool is_tcp = bus->line->protocol == PROTOCOL_MODBUS_TCP;
    struct request request = {.context = is_tcp ? codec->tcp : codec->rtu, .size = size};
    memcpy(request.frame, bytes, size);
    request.body = request.frame + (is_tcp ? TCP_PREFIX : 0);
    request.body_size = size - (is_tcp ? TCP_PREFIX : CRC_SIZE);

    uint8_t frame[MODBUS_MAX_ADU_LENGTH];
    struct station *station = bus_find(bus, request.body[0]);
    station_echo(station, bus, wire, bytes, size);
    if (!station && is_tcp) {
        modbus_reply_exception(request.context, request.frame, MODBUS_EXCEPTION_GATEWAY_TARGET);
        wire_send(wire, frame, read_back(codec, frame), 0, 0);
    }
    if (!station || fault_strikes(&station->faults[FAULT_SILENT]))
        return;

    if (fault_strikes(&station->faults[FAULT_WRONG_UNIT]))
        request.body[0] = (uint8_t)(request.body[0] % RTU_UNIT_MAX + 1);
    int exception = reply(station, &request, now);
    if (exception)
        modbus_reply_exception(request.context, request.frame, (unsigned)exception);

    size_t length = read_back(codec, frame);
    if (length == 0)
        return;
    if (fault_strikes(&station->faults[FAULT_BAD_CHECKSUM]))
        frame[length - 1] ^= 0xFF;
    station_reply(station, wire, frame, length, 0);
}

/* An RTU frame does not say how long it is, and a socket keeps no silences: its function tells. */
static size_t rtu_size(const uint8_t *bytes, size_t size)
{
    if (bytes[1] >= MODBUS_FC_READ_COILS && bytes[1] <= MODBUS_FC_WRITE_SINGLE_REGISTER)
        return READ_SIZE + CRC_SIZE;
    if (bytes[1] == MODBUS_FC_WRITE_MULTIPLE_COILS ||
        bytes[1] == MODBUS_FC_WRITE_MULTIPLE_REGISTERS)
        return READ_SIZE + 1U + (size > READ_SIZE ? bytes[READ_SIZE] : 0U) + CRC_SIZE;
    return size;
}

/* libmodbus has no CRC function, but it will build the same frame again. */
static bool crc_is_right(const struct modbus_codec *codec, const uint8_t *bytes, size_t size)
{
    uint8_t again[MODBUS_MAX_ADU_LENGTH];
    return size <= MODBUS_RTU_MAX_ADU_LENGTH &&
           modbus_send_raw_request(codec->rtu, bytes, (int)size - CRC_SIZE) > 0 &&
           read_back(codec, again) == size && memcmp(again, bytes, size) == 0;
}

size_t modbus_head_serve(struct modbus_codec *codec, struct bus *bus, struct wire *wire,
                         const uint8_t *bytes, size_t size, int64_t now)
{
    bool is_tcp = bus->line->protocol == PROTOCOL_MODBUS_TCP;
    if (size < 2U + (is_tcp ? TCP_PREFIX : CRC_SIZE))
        return 0;
    size_t needed = is_tcp ? TCP_PREFIX + (size_t)word_at(bytes + 4) : rtu_size(bytes, size);
    if (is_tcp &&
        (word_at(bytes + 2) != 0 || needed < TCP_PREFIX + 2 || needed > MODBUS_TCP_MAX_ADU_LENGTH))
        return size;
    if (size < needed)
        return 0;
    /* After noise, a frame may begin at the very next byte. */
    if (!is_tcp && !crc_is_right(codec, bytes, needed))
        return 1;
    answer(codec, bus, wire, bytes, needed, now);
    return needed;
}
