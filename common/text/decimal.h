/* Numbers as people write them, so that scaling adds no binary rounding. Nothing allocates. */
#ifndef COMMON_TEXT_DECIMAL_H
#define COMMON_TEXT_DECIMAL_H

#include <stdbool.h>
#include <stdint.h>

/* digits × 10^exponent */
struct decimal {
    uint64_t digits;
    int exponent;
    bool negative;
};

/* The decimal with the fewest digits that reads back as the finite `value`. */
struct decimal decimal_from_double(double value);
struct decimal decimal_from_float(float value);
struct decimal decimal_from_integer(int64_t value);

/* The double nearest to raw × scale + offset. */
double decimal_scale(struct decimal raw, struct decimal scale, struct decimal offset);

/* Every power of ten that a double holds exactly. */
enum {
    DECIMAL_EXACT_POWERS = 23
};
extern const double decimal_powers[DECIMAL_EXACT_POWERS];

#endif
