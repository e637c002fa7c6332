/* Finds the valid name that a misspelt one was probably meant to be. */
#ifndef COMMON_TEXT_NEAREST_H
#define COMMON_TEXT_NEAREST_H

/* Set `wanted`, zero the rest, then offer every valid name. */
struct nearest {
    const char *wanted;
    const char *best; /* NULL while nothing is close */
    int distance;
    char hint[160];
};

void nearest_offer(struct nearest *nearest, const char *candidate);

/* "; did you mean 'x'?", or "" when nothing was close. */
const char *nearest_hint(struct nearest *nearest);

#endif
