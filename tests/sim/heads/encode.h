/* From engineering values back to what a head sends: the inverse of the frontal's chain. Pure. */
#ifndef TESTS_SIM_HEADS_ENCODE_H
#define TESTS_SIM_HEADS_ENCODE_H

#include "common/definitions/definitions.h"

/* value = raw × scale × 10^exponent + offset */
struct scaling {
    double scale, offset;
};

struct scaling encode_scaling(const struct channel *channel);
double encode_raw(struct scaling scaling, int exponent, double value);

/*
 * Stores `raw` in the channel's registers; a bit leaves the others as they are, and a coil is a
 * register that holds 0 or 1. Beyond the type, stores its limit and is false.
 */
bool encode_number(const struct channel *channel, double raw, uint8_t *bytes);
void encode_text(const struct channel *channel, const char *text, uint8_t *bytes);

/* Stores "no reading". False if the channel has no way to say so. */
bool encode_missing(const struct channel *channel, uint8_t *bytes);

/* In millivolts. */
double encode_full_scale(enum range range);

/* Fills an ASCII head's value field. NaN is over range. */
void encode_millivolts(enum range range, double millivolts, char *field);

#endif
