#include "common/lines/registers.h"

#include <float.h>
#include <math.h>
#include <string.h>

#include "common/processing/chain.h"

static const struct {
    int width;
    double min, max;
} types[] = {
    [TYPE_UINT16] = {1, 0, UINT16_MAX},
    [TYPE_INT16] = {1, INT16_MIN, INT16_MAX},
    [TYPE_UINT32] = {2, 0, UINT32_MAX},
    [TYPE_INT32] = {2, INT32_MIN, INT32_MAX},
    [TYPE_UINT64] = {4, 0, 0x1.fffffffffffffp63},
    [TYPE_INT64] = {4, -0x1p63, 0x1.fffffffffffffp62},
    [TYPE_FLOAT32] = {2, -(double)FLT_MAX, (double)FLT_MAX},
    [TYPE_FLOAT64] = {4, -DBL_MAX, DBL_MAX},
    [TYPE_BCD16] = {1, 0, 9999},
    [TYPE_BCD32] = {2, 0, 99999999},
    [TYPE_STRING] = {0, 0, 0},
};

union single {
    float real;
    uint32_t bits;
};

int registers_width(enum channel_type type)
{
    return types[type].width;
}

/* Where the value's byte `rank` lies on the wire, rank 0 being the most significant. */
static int position(enum order order, int width, int rank)
{
    int word = order & ORDER_CDAB ? width - 1 - rank / 2 : rank / 2;
    return 2 * word + (order & ORDER_BADC ? 1 - rank % 2 : rank % 2);
}

static bool from_bcd(uint64_t bits, int64_t *value)
{
    *value = 0;
    for (int64_t weight = 1; bits; bits >>= 4, weight *= 10) {
        if ((bits & 0xF) > 9)
            return false;
        *value += (int64_t)(bits & 0xF) * weight;
    }
    return true;
}

void registers_decode(enum channel_type type, enum order order, const uint8_t *bytes,
                      struct reading *reading)
{
    int width = types[type].width;
    uint64_t bits = 0;
    for (int rank = 0; rank < 2 * width; rank++)
        bits = bits << 8 | bytes[position(order, width, rank)];

    reading->raw.bits = bits;
    reading->kind = VALUE_SIGNED;
    reading->failure = REASON_NONE;
    switch (type) {
    case TYPE_INT16:
        reading->raw.integer = (int16_t)bits;
        break;
    case TYPE_INT32:
        reading->raw.integer = (int32_t)bits;
        break;
    case TYPE_UINT64:
        reading->kind = VALUE_UNSIGNED;
        break;
    case TYPE_FLOAT32:
        reading->raw.real = (double)(union single){.bits = (uint32_t)bits}.real;
        reading->kind = VALUE_FLOAT32;
        break;
    case TYPE_FLOAT64:
        reading->kind = VALUE_REAL;
        break;
    case TYPE_BCD16:
    case TYPE_BCD32:
        if (!from_bcd(bits, &reading->raw.integer))
            reading->failure = REASON_NOT_BCD;
        break;
    default:
        break;
    }
}

void registers_decode_text(enum order order, const uint8_t *bytes, int width, char *text)
{
    /* A text has no most significant word, so only the swap of bytes applies. */
    for (int rank = 0; rank < 2 * width; rank++)
        text[rank] = (char)bytes[position(order & ORDER_BADC, width, rank)];

    size_t size = 2 * (size_t)width, length = strnlen(text, size);
    while (length > 0 && text[length - 1] == ' ')
        length--;
    memset(text + length, 0, size - length);
}

static void read_number(const struct channel *channel, const uint8_t *data, int first,
                        struct reading *reading)
{
    registers_decode(channel->type, channel->order, data + 2 * (channel->address - first), reading);
}

void registers_read_channel(const struct channel *channel, const uint8_t *data, int first,
                            struct reading *reading)
{
    int offset = channel->address - first;
    if (registers_hold_bits(channel->table)) {
        *reading = (struct reading){.raw.bits = (uint64_t)data[offset / 8] >> offset % 8 & 1,
                                    .kind = VALUE_SIGNED};
        return;
    }
    if (channel->type == TYPE_STRING) {
        registers_decode_text(channel->order, data + 2 * offset, channel->width, reading->text);
        reading->failure = REASON_NONE;
        return;
    }

    read_number(channel, data, first, reading);
    if (channel->bit >= 0) {
        if (chain_is_invalid(channel, reading))
            reading->failure = REASON_INVALID;
        reading->raw.bits = reading->raw.bits >> channel->bit & 1;
    }
    if (channel->exponent) {
        struct reading exponent;
        read_number(channel->exponent, data, first, &exponent);
        reading->exponent = exponent.raw.integer;
    }
}

static uint64_t to_bits(enum channel_type type, double value)
{
    uint64_t bits = 0;
    switch (type) {
    case TYPE_FLOAT32:
        return (union single){.real = (float)value}.bits;
    case TYPE_FLOAT64:
        return (union cell){.real = value}.bits;
    case TYPE_BCD16:
    case TYPE_BCD32:
        for (uint64_t rest = (uint64_t)value, shift = 0; rest; rest /= 10, shift += 4)
            bits |= rest % 10 << shift;
        return bits;
    default:
        return value < 0 ? (uint64_t)(int64_t)value : (uint64_t)value;
    }
}

bool registers_encode(enum channel_type type, enum order order, double value, uint8_t *bytes)
{
    bool is_float = type == TYPE_FLOAT32 || type == TYPE_FLOAT64;
    double wanted = is_float ? value : round(value);
    double held = fmin(fmax(wanted, types[type].min), types[type].max);
    uint64_t bits = to_bits(type, is_float && isnan(value) ? value : held);

    int width = types[type].width;
    for (int rank = 2 * width; rank-- > 0; bits >>= 8)
        bytes[position(order, width, rank)] = (uint8_t)bits;
    return held == wanted;
}
