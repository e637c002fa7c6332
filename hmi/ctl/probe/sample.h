/* Registers that `probe` has read, and the ways to understand them. */
#ifndef HMI_CTL_PROBE_SAMPLE_H
#define HMI_CTL_PROBE_SAMPLE_H

#include "common/base/buffer.h"
#include "common/definitions/definitions.h"

enum {
    SAMPLE_MAX = 128
};

struct sample {
    enum table table;
    int first, count; /* wire addresses */
    bool present[SAMPLE_MAX];
    uint8_t bytes[2 * SAMPLE_MAX]; /* a coil or a discrete input stands as a register of 0 or 1 */
};

/* Every address in every type and order. */
void sample_print(const struct sample *sample, bool json, struct buffer *out);

/*
 * The definitions that would give about `expected`, the likeliest first, for the address `asked`
 * as a manual gives it. Returns how many.
 */
size_t sample_print_matches(const struct sample *sample, int asked, double expected, bool json,
                            struct buffer *out);

#endif
