/* The published functions that give a sensor's reading from its temperature in °C. */
#ifndef COMMON_LAWS_REFERENCE_H
#define COMMON_LAWS_REFERENCE_H

#include <stdbool.h>
#include <stddef.h>

enum {
    REFERENCE_COUNT = 10
};

/* A polynomial, lowest power first, plus height * exp(rate * (t - centre)^2). */
struct reference_range {
    double high; /* it begins where the one before ends */
    size_t count;
    const double *c;
    struct {
        double height, rate, centre;
    } bump;
};

struct reference {
    const char *name;
    bool is_thermocouple;
    double low;
    double usable_from; /* type B is too flat to be read below 250 °C */
    double rounding;    /* of printed tables, whose end values must still convert */
    size_t range_count;
    const struct reference_range *ranges;
};

/* By name, as strcmp orders them. */
extern const struct reference references[REFERENCE_COUNT];

#endif
