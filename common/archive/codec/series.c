#include "common/archive/codec/series.h"

#include <math.h>

#include "common/archive/codec/rice.h"
#include "common/base/memory.h"

enum {
    WEIGHT_SHIFT = 5,
    WEIGHT_ONE = 1 << WEIGHT_SHIFT,
    WEIGHT_WIDTH = 8,
    WEIGHT_BIAS = 1 << (WEIGHT_WIDTH - 1),
    WORTH_STUDYING = 16, /* fewer steps would not repay a divisor and weights */
    MOST_HEADER_BYTES = 32,
};

/* What a step is predicted from. */
enum {
    OWN_PREVIOUS,
    NEIGHBOUR,
    NEIGHBOUR_PREVIOUS,
    INPUTS
};

struct weights {
    int of[INPUTS];
};

static uint64_t zigzag(uint64_t value)
{
    return value << 1 ^ -(value >> 63);
}

static uint64_t unzigzag(uint64_t value)
{
    return value >> 1 ^ -(value & 1);
}

static uint64_t predict(struct weights weights, uint64_t previous, uint64_t neighbour,
                        uint64_t neighbour_previous)
{
    uint64_t sum = (uint64_t)weights.of[OWN_PREVIOUS] * previous +
                   (uint64_t)weights.of[NEIGHBOUR] * neighbour +
                   (uint64_t)weights.of[NEIGHBOUR_PREVIOUS] * neighbour_previous;
    return (uint64_t)((int64_t)(sum + WEIGHT_ONE / 2) >> WEIGHT_SHIFT);
}

/* Divides the steps, which are not all zero, by their greatest common divisor and returns it. */
static uint64_t divide_steps(uint64_t *steps, size_t count)
{
    uint64_t divisor = 0;
    for (size_t i = 0; i < count && divisor != 1; i++)
        for (uint64_t other = steps[i] >> 63 ? -steps[i] : steps[i]; other;) {
            uint64_t rest = divisor % other;
            divisor = other;
            other = rest;
        }
    if (divisor <= 1 || divisor > INT64_MAX)
        return 1;
    for (size_t i = 0; i < count; i++)
        steps[i] = (uint64_t)((int64_t)steps[i] / (int64_t)divisor);
    return divisor;
}

static int weight_from(double ratio)
{
    return (int)lrint(fmax(-WEIGHT_BIAS, fmin(WEIGHT_BIAS - 1, ratio * WEIGHT_ONE)));
}

/* Gauss-Jordan. The system is positive definite, so it needs no pivoting. */
static struct weights solve(double system[INPUTS][INPUTS + 1])
{
    for (int pivot = 0; pivot < INPUTS; pivot++)
        for (int row = 0; row < INPUTS; row++) {
            double factor = row == pivot ? 0 : system[row][pivot] / system[pivot][pivot];
            for (int column = 0; column <= INPUTS; column++)
                system[row][column] -= factor * system[pivot][column];
        }
    struct weights weights;
    for (int i = 0; i < INPUTS; i++)
        weights.of[i] = weight_from(system[i][INPUTS] / system[i][i]);
    return weights;
}

/* Least squares. Large steps count for less, as their cost grows only with their logarithm. */
static struct weights fit_weights(const uint64_t *steps, const uint64_t *neighbour, size_t count)
{
    double aa = 0, ab = 0, ac = 0, bb = 0, bc = 0, cc = 0, ay = 0, by = 0, cy = 0;
    for (size_t i = 1; i < count; i++) {
        double a = (double)(int64_t)steps[i - 1], y = (double)(int64_t)steps[i];
        double b = (double)(int64_t)neighbour[i], c = (double)(int64_t)neighbour[i - 1];
        double share = 1 / (2 + fabs(a) + fabs(b) + fabs(c));
        aa += share * a * a;
        ab += share * a * b;
        ac += share * a * c;
        bb += share * b * b;
        bc += share * b * c;
        cc += share * c * c;
        ay += share * a * y;
        by += share * b * y;
        cy += share * c * y;
    }
    /* A trace more on the diagonal keeps it solvable when inputs are all zeros, or alike. */
    const double more = 1 + 1e-6, trace = 1e-6;
    double system[INPUTS][INPUTS + 1] = {{aa * more + trace, ab, ac, ay},
                                         {ab, bb * more + trace, bc, by},
                                         {ac, bc, cc * more + trace, cy}};
    return solve(system);
}

static size_t rough_cost(uint64_t residual)
{
    return bits_length(zigzag(residual) << 1 | 1);
}

/* The fit, unless no prediction or a steady slope leaves fewer bits. */
static struct weights choose_weights(const uint64_t *steps, const uint64_t *neighbour, size_t count)
{
    struct weights fitted = fit_weights(steps, neighbour, count);
    size_t with_none = 0, with_slope = 0, with_fit = 0;
    for (size_t i = 1; i < count; i++) {
        with_none += rough_cost(steps[i]);
        with_slope += rough_cost(steps[i] - steps[i - 1]);
        with_fit +=
            rough_cost(steps[i] - predict(fitted, steps[i - 1], neighbour[i], neighbour[i - 1]));
    }
    if (with_fit < MIN(with_none, with_slope))
        return fitted;
    return (struct weights){.of[OWN_PREVIOUS] = with_slope < with_none ? WEIGHT_ONE : 0};
}

void series_put(struct bit_writer *writer, uint64_t *values, size_t count, uint64_t *neighbour)
{
    bits_reserve(writer, MOST_HEADER_BYTES);
    bits_put_number(writer, zigzag(values[0]));
    if (--count == 0)
        return;

    uint64_t *steps = values, any = 0;
    for (size_t i = 0; i < count; i++)
        any |= steps[i] = values[i + 1] - values[i];
    bits_put(writer, any != 0, 1);
    if (!any)
        return;

    struct weights weights = {0};
    bits_put(writer, count >= WORTH_STUDYING, 1);
    if (count >= WORTH_STUDYING) {
        bits_put_number(writer, divide_steps(steps, count));
        weights = choose_weights(steps, neighbour, count);
        for (int i = 0; i < INPUTS; i++)
            bits_put(writer, (unsigned)(weights.of[i] + WEIGHT_BIAS), WEIGHT_WIDTH);
    }

    uint64_t previous = 0, neighbour_previous = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t step = steps[i];
        values[i] = zigzag(step - predict(weights, previous, neighbour[i], neighbour_previous));
        neighbour_previous = neighbour[i];
        neighbour[i] = previous = step;
    }
    rice_put(writer, values, count);
}

void series_get(struct bit_reader *reader, uint64_t *values, size_t count, uint64_t *neighbour)
{
    uint64_t value = values[0] = unzigzag(bits_get_number(reader));
    if (count == 1 || !bits_get(reader, 1)) {
        for (size_t i = 1; i < count; i++)
            values[i] = value;
        return;
    }

    struct weights weights = {0};
    uint64_t divisor = 1, step = 0, neighbour_previous = 0;
    if (bits_get(reader, 1)) {
        divisor = bits_get_number(reader);
        for (int i = 0; i < INPUTS; i++)
            weights.of[i] = (int)bits_get(reader, WEIGHT_WIDTH) - WEIGHT_BIAS;
    }
    rice_get(reader, values + 1, count - 1);
    for (size_t i = 1; i < count; i++) {
        step = unzigzag(values[i]) + predict(weights, step, neighbour[i - 1], neighbour_previous);
        neighbour_previous = neighbour[i - 1];
        neighbour[i - 1] = step;
        values[i] = value += step * divisor;
    }
}
