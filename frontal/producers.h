/*
 * The devices that a device takes `common` channels from. Its scan waits a little for theirs of
 * the same instant, or it would publish their previous values under its own time.
 */
#ifndef FRONTAL_PRODUCERS_H
#define FRONTAL_PRODUCERS_H

#include "frontal/frontal.h"

/* NULL if it has none. */
struct producers *producers_create(const struct device *device);

/* Whether a vector that the device's scan should use is still to come. For acquisition alone. */
bool producers_are_awaited(const struct frontal *frontal, const struct device *device);

/* How long a scan may wait: a producer whose head is silent must not cost it the next one. */
int64_t producers_patience(const struct scan *scan);

#endif
