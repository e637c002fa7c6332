#include "common/text/decimal.h"

#include <float.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/memory.h"

__extension__ typedef unsigned __int128 uwide;
__extension__ typedef __int128 wide;

const double decimal_powers[DECIMAL_EXACT_POWERS] = {
    1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
    1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22,
};

static struct decimal without_trailing_zeros(struct decimal value)
{
    while (value.digits && value.digits % 10 == 0) {
        value.digits /= 10;
        value.exponent++;
    }
    return value;
}

/*
 * Tries one more decimal place at a time, in exact integers, until a decimal falls within half a
 * unit in the last place of mantissa / 2^shift. Covers the magnitudes that instruments give.
 */
static bool shortest_exactly(uint64_t mantissa, int shift, struct decimal *result)
{
    if (shift < 1 || shift > 124)
        return false;

    uwide one = (uwide)1 << shift, scaled = mantissa, ulp = 1;
    /* Below a power of two, numbers lie twice as close. */
    unsigned below_weight = (mantissa & (mantissa - 1)) == 0 ? 4 : 2;
    unsigned tie = mantissa % 2 == 0;

    for (int places = 0; places < DECIMAL_EXACT_POWERS; places++, scaled *= 10, ulp *= 10) {
        uwide below = scaled & (one - 1), above = one - below;
        bool down = below * below_weight < ulp + tie, up = above * 2 < ulp + tie;
        if (!down && !up)
            continue;
        uint64_t digits = (uint64_t)(scaled >> shift);
        bool nearer_up = above < below || (above == below && digits % 2);
        result->digits = digits + (up && (!down || nearer_up));
        result->exponent = -places;
        return true;
    }
    return false;
}

static bool reads_back(struct decimal candidate, double value, bool single)
{
    char text[40];
    snprintf(text, sizeof text, "%" PRIu64 "e%d", candidate.digits, candidate.exponent);
    return (single ? (double)strtof(text, NULL) : strtod(text, NULL)) == value;
}

static struct decimal shortest_by_trial(double value, bool single)
{
    bool subnormal = value < (single ? (double)FLT_MIN : DBL_MIN);
    for (int count = subnormal ? 1 : single ? FLT_DIG : DBL_DIG;; count++) {
        char text[40];
        snprintf(text, sizeof text, "%.*e", count - 1, value);

        struct decimal candidate = {0};
        const char *at = text;
        for (; *at != 'e'; at++)
            if (*at >= '0' && *at <= '9')
                candidate.digits = candidate.digits * 10 + (uint64_t)(*at - '0');
        candidate.exponent = (int)strtol(at + 1, NULL, 10) - (count - 1);
        if (count == DBL_DECIMAL_DIG || reads_back(candidate, value, single))
            return candidate;
        candidate.digits++; /* at a power of two the farther neighbour may still fit */
        if (reads_back(candidate, value, single))
            return candidate;
    }
}

static struct decimal shortest(double value, bool single)
{
    struct decimal result = {0};
    if (value != 0) {
        int bits = single ? FLT_MANT_DIG : DBL_MANT_DIG, exponent;
        double fraction = frexp(fabs(value), &exponent);
        uint64_t mantissa = (uint64_t)(fraction * (double)(UINT64_C(1) << bits));
        if (!shortest_exactly(mantissa, bits - exponent, &result))
            result = shortest_by_trial(fabs(value), single);
    }
    result.negative = signbit(value) != 0;
    return without_trailing_zeros(result);
}

struct decimal decimal_from_double(double value)
{
    return shortest(value, false);
}

struct decimal decimal_from_float(float value)
{
    return shortest((double)value, true);
}

struct decimal decimal_from_integer(int64_t value)
{
    return (struct decimal){value < 0 ? -(uint64_t)value : (uint64_t)value, 0, value < 0};
}

static double nearest_double(wide digits, int exponent)
{
    uwide size = digits < 0 ? -(uwide)digits : (uwide)digits;
    if (size <= UINT64_C(1) << DBL_MANT_DIG && abs(exponent) < DECIMAL_EXACT_POWERS) {
        /* Both operands are exact, so the one operation rounds correctly. */
        double exact = (double)(int64_t)digits;
        return exponent < 0 ? exact / decimal_powers[-exponent] : exact * decimal_powers[exponent];
    }
    const uint64_t split = UINT64_C(10000000000000000000);
    char text[64];
    snprintf(text, sizeof text, "%s%" PRIu64 "%019" PRIu64 "e%d", digits < 0 ? "-" : "",
             (uint64_t)(size / split), (uint64_t)(size % split), exponent);
    return strtod(text, NULL);
}

static bool shift_left(wide *digits, int places)
{
    const wide limit = (wide)1 << 121;
    for (; places > 0 && *digits != 0; places--) {
        if (*digits > limit || *digits < -limit)
            return false;
        *digits *= 10;
    }
    return true;
}

double decimal_scale(struct decimal raw, struct decimal scale, struct decimal offset)
{
    /* A scale has at most 17 digits, so the product fits. */
    wide product = (wide)raw.digits * (wide)scale.digits;
    int exponent = raw.exponent + scale.exponent;
    if (raw.negative != scale.negative)
        product = -product;
    if (offset.digits == 0)
        return nearest_double(product, exponent);

    wide addend = offset.negative ? -(wide)offset.digits : (wide)offset.digits;
    wide left = product, right = addend;
    int lowest = MIN(exponent, offset.exponent);
    if (shift_left(&left, exponent - lowest) && shift_left(&right, offset.exponent - lowest))
        return nearest_double(left + right, lowest);
    /* The terms are more than 36 digits apart. */
    return nearest_double(product, exponent) + nearest_double(addend, offset.exponent);
}
