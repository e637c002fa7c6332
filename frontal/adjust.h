/*
 * Operators' changes to a device's processing. Paths and values are untrusted text. A change is
 * journalled, and on disk when the call returns true.
 */
#ifndef FRONTAL_ADJUST_H
#define FRONTAL_ADJUST_H

#include "frontal/frontal.h"

struct adjustment {
    struct frontal *frontal;
    const struct device *device;
    const char *user;
};

/* CHANNEL=NUMBER, or [CHANNEL.]thresholds=on|off, or the same with sliding. */
bool adjust_set(const struct adjustment *adjustment, const char *assignment, struct error *error);

/* Makes a suspect integral good again, with the value that it has. */
bool adjust_accept(const struct adjustment *adjustment, const char *channel, struct error *error);

#endif
