#include "common/lines/ascii_frame.h"

#include <string.h>

static const char hex_digits[] = "0123456789ABCDEF";

/* Over the requester and the message; the route is left out. */
static uint8_t sum(const uint8_t *bytes, size_t message_length)
{
    unsigned total = 0;
    for (size_t i = 1; i < ASCII_MESSAGE_START + message_length; i++)
        total += bytes[i];
    return (uint8_t)total;
}

size_t ascii_frame_seal(uint8_t *bytes, int route, int requester, size_t message_length)
{
    bytes[0] = (uint8_t)('0' + route);
    for (int i = 3; i >= 1; i--, requester /= 10)
        bytes[i] = (uint8_t)('0' + requester % 10);

    uint8_t total = sum(bytes, message_length);
    uint8_t *tail = bytes + ASCII_MESSAGE_START + message_length;
    tail[0] = (uint8_t)hex_digits[total >> 4];
    tail[1] = (uint8_t)hex_digits[total & 0xF];
    tail[2] = '\r';
    return message_length + ASCII_OVERHEAD;
}

int ascii_field_parse(const char *field, int width)
{
    int value = 0;
    for (int i = 0; i < width; i++) {
        if (field[i] < '0' || field[i] > '9')
            return -1;
        value = value * 10 + (field[i] - '0');
    }
    return value;
}

enum ascii_verdict ascii_frame_parse(const uint8_t *bytes, size_t size, struct ascii_frame *frame)
{
    const char *text = (const char *)bytes;
    if (size <= ASCII_OVERHEAD || text[size - 1] != '\r')
        return ASCII_MALFORMED;

    *frame = (struct ascii_frame){
        .route = ascii_field_parse(text, 1),
        .requester = ascii_field_parse(text + 1, 3),
        .message = text + ASCII_MESSAGE_START,
        .length = size - ASCII_OVERHEAD,
    };
    if (frame->route < 0 || frame->route >= ASCII_ROUTES || frame->requester < 0)
        return ASCII_MALFORMED;

    uint8_t total = sum(bytes, frame->length);
    bool sound =
        text[size - 3] == hex_digits[total >> 4] && text[size - 2] == hex_digits[total & 0xF];
    return sound ? ASCII_SOUND : ASCII_BAD_CHECKSUM;
}

enum reason ascii_value_parse(const char *field, enum range range, double *millivolts)
{
    const char *at = field, *end = field + ASCII_VALUE_WIDTH;
    if (memcmp(field, "DEBORDE", ASCII_VALUE_WIDTH) == 0)
        return REASON_OVER_RANGE;

    struct decimal value = {.exponent = range == RANGE_10V || range == RANGE_1V ? 3 : 0};
    bool has_sign = false, has_digit = false, has_comma = false;
    for (; at < end && (*at == ' ' || (!has_sign && (*at == '+' || *at == '-'))); at++) {
        has_sign |= *at != ' ';
        value.negative |= *at == '-';
    }
    for (; at < end; at++) {
        if (*at == ',' && !has_comma) {
            has_comma = true;
        } else if (*at >= '0' && *at <= '9') {
            value.digits = value.digits * 10 + (uint64_t)(*at - '0');
            value.exponent -= has_comma;
            has_digit = true;
        } else {
            return REASON_GARBLED;
        }
    }
    *millivolts = decimal_scale(value, decimal_from_integer(1), decimal_from_integer(0));
    return has_digit ? REASON_NONE : REASON_GARBLED;
}
