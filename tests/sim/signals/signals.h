/* What the plant is made of: one signal for each channel, and any others that they follow. */
#ifndef TESTS_SIM_SIGNALS_SIGNALS_H
#define TESTS_SIM_SIGNALS_SIGNALS_H

#include "common/definitions/definitions.h"

enum shape {
    SHAPE_SINE,
    SHAPE_SQUARE
};

/* level + swing + rate × time + gain × the followed signal, through the lag, plus noise. */
struct signal {
    double level, swing, rate, gain, noise;
    double start; /* of a lag; NaN to start settled */
    double phase; /* in cycles */
    int64_t cycle, lag;
    enum shape shape;
    int follow;       /* an index, or -1 */
    const char *text; /* of a string channel */
    bool stated;      /* by the plant file */
};

/* The channels come first, device by device. Zero it to begin. */
struct signals {
    struct signal *items;
    size_t count, capacity;
    struct arena arena;
};

/* Gives each channel a signal that suits its unit, limits and type, and moves gently. */
void signals_add_defaults(struct signals *signals, const struct definitions *definitions);

/* Then applies a plant file. Prints its errors as FILE:LINE:COLUMN: error: ... */
bool signals_read(struct signals *signals, const struct definitions *definitions, const char *path,
                  FILE *errors);

#endif
