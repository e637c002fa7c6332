#include "tests/sim/signals/solve.h"

#include <math.h>

#include "common/base/memory.h"
#include "common/laws/sensor.h"

enum {
    PIECES = 16 /* of a segment, each taken to rise or fall throughout */
};

/* Stands for the end of a segment that has none. */
#define FAR 1e9

static double bisect(const struct law *law, double low, double high, double y)
{
    double at_low = law_apply(law, low) - y, at_high = law_apply(law, high) - y;
    if (at_low == 0 || at_high == 0)
        return at_low == 0 ? low : high;
    if (!(at_low * at_high < 0))
        return NAN;
    for (double middle; (middle = (low + high) / 2) > low && middle < high;)
        *((law_apply(law, middle) < y) == (at_low < 0) ? &low : &high) = middle;
    return low;
}

static double search(const struct law *law, double low, double high, double y)
{
    double x = NAN, step = (high - low) / PIECES;
    for (int i = 0; low <= high && i < PIECES && isnan(x); i++)
        x = bisect(law, low + i * step, i + 1 < PIECES ? low + (i + 1) * step : high, y);
    return x;
}

static double solve_pieces(const struct law *law, double y)
{
    struct law unbounded = *law;
    unbounded.y = (struct interval){-INFINITY, INFINITY};
    const struct interval sides[] = {{MAX(law->x.low, 0), MIN(law->x.high, FAR)},
                                     {MAX(law->x.low, -FAR), MIN(law->x.high, 0)}};
    bool is_table = law->kind == LAW_TABLE;
    double x = NAN;

    for (size_t side = 0; side < COUNT_OF(sides); side++) {
        for (size_t i = 0; i + is_table < law->count && isnan(x); i++) {
            struct interval piece = is_table
                                        ? (struct interval){law->points[i].x, law->points[i + 1].x}
                                        : law->segments[i].x;
            x = search(&unbounded, MAX(piece.low, sides[side].low),
                       MIN(piece.high, sides[side].high), y);
        }
    }
    return x;
}

static double solve(const struct law *law, double y)
{
    switch (law->kind) {
    case LAW_SENSOR:
        return sensor_reading(law->sensor, y);
    case LAW_EXPONENTIAL:
        return (log(y - law->exponential.c) - law->exponential.b) / law->exponential.a;
    case LAW_POWER:
        return pow((y - law->power.c3) / law->power.c1, 1 / law->power.c2) / law->power.k;
    default:
        return solve_pieces(law, y);
    }
}

double solve_law(const struct law *law, double y)
{
    double x = solve(law, y);
    return isnan(law_apply(law, x)) ? NAN : x;
}
