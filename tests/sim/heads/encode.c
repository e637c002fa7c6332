#include "tests/sim/heads/encode.h"

#include <math.h>
#include <string.h>

#include "common/lines/ascii_frame.h"
#include "common/lines/registers.h"

struct scaling encode_scaling(const struct channel *channel)
{
    if (!channel->scaled)
        return (struct scaling){.scale = 1};
    const struct decimal one = decimal_from_integer(1), zero = decimal_from_integer(0);
    return (struct scaling){decimal_scale(one, channel->scale, zero),
                            decimal_scale(zero, one, channel->offset)};
}

double encode_raw(struct scaling scaling, int exponent, double value)
{
    double raw = (value - scaling.offset) / scaling.scale;
    return exponent ? raw * pow(10, -exponent) : raw;
}

/* Sets or clears the `chosen` bits of the channel's whole value, whatever its order. */
static void put_bits(const struct channel *channel, uint64_t chosen, bool set, uint8_t *bytes)
{
    int width = channel->width;
    enum channel_type type = width == 1 ? TYPE_UINT16 : width == 2 ? TYPE_UINT32 : TYPE_UINT64;
    for (; chosen; chosen &= chosen - 1) {
        uint8_t mask[sizeof chosen];
        if (!registers_encode(type, channel->order, (double)(chosen & -chosen), mask))
            return;
        for (int i = 0; i < 2 * width; i++)
            bytes[i] = (uint8_t)(set ? bytes[i] | mask[i] : bytes[i] & ~mask[i]);
    }
}

bool encode_number(const struct channel *channel, double raw, uint8_t *bytes)
{
    if (registers_hold_bits(channel->table))
        return registers_encode(TYPE_UINT16, ORDER_ABCD, raw >= 0.5, bytes);
    if (channel->bit < 0)
        return registers_encode(channel->type, channel->order, raw, bytes);
    put_bits(channel, UINT64_C(1) << channel->bit, raw >= 0.5, bytes);
    return true;
}

void encode_text(const struct channel *channel, const char *text, uint8_t *bytes)
{
    size_t size = 2 * (size_t)channel->width, length = strnlen(text, size);
    size_t swap = channel->order & ORDER_BADC ? 1 : 0;
    for (size_t i = 0; i < size; i++)
        bytes[i ^ swap] = i < length ? (uint8_t)text[i] : 0;
}

bool encode_missing(const struct channel *channel, uint8_t *bytes)
{
    if (channel->type == TYPE_FLOAT32 || channel->type == TYPE_FLOAT64) {
        registers_encode(channel->type, channel->order, NAN, bytes);
        return true;
    }
    if (channel->invalid_count == 0 || registers_hold_bits(channel->table))
        return false;
    if (channel->type == TYPE_BCD16 || channel->type == TYPE_BCD32)
        return registers_encode(channel->type, channel->order, channel->invalid->real, bytes);

    /* Bit by bit, since a double cannot hold every 64-bit code. */
    memset(bytes, 0, 2 * (size_t)channel->width);
    put_bits(channel, channel->invalid->bits, true, bytes);
    return channel->invalid->is_whole;
}

double encode_full_scale(enum range range)
{
    return decimal_powers[4 - range];
}

void encode_millivolts(enum range range, double millivolts, char *field)
{
    char text[32] = "DEBORDE";
    if (fabs(millivolts) <= encode_full_scale(range)) {
        double value = range == RANGE_10V || range == RANGE_1V ? millivolts / 1000 : millivolts;
        int decimals = 4;
        /* Adding zero turns -0 into 0. */
        while (snprintf(text, sizeof text, "%+.*f", decimals,
                        round(value * decimal_powers[decimals]) / decimal_powers[decimals] + 0.0) >
               ASCII_VALUE_WIDTH)
            decimals--;
        *strchr(text, '.') = ',';
    }
    memcpy(field, text, ASCII_VALUE_WIDTH);
}
