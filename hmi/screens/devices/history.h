/* What the console keeps of one device's past: last good values, and sparklines. */
#ifndef HMI_SCREENS_DEVICES_HISTORY_H
#define HMI_SCREENS_DEVICES_HISTORY_H

#include "common/vector/vector.h"
#include "hmi/screens/widgets/gauge.h"

enum {
    HISTORY_STEPS = 60
};

struct history;

/* `layout` must stay valid while the history is used. */
struct history *history_create(const struct layout *layout, int64_t period);
void history_destroy(struct history *history);

/* Vectors come in the order of their sequence numbers. */
void history_add(struct history *history, const struct vector *vector);

/* The time that one column of a sparkline covers. */
int64_t history_step(const struct history *history);

/*
 * The channel's last `count` steps, at most HISTORY_STEPS, up to the wall time `now`. A step with
 * no value, or with a bad one, is a gap.
 */
void history_extents(const struct history *history, size_t channel, int64_t now,
                     struct extent *extents, int count);

/* A vector that holds the channel's last good value, and that value's time; NULL if none. */
const struct vector *history_last_good(const struct history *history, size_t channel,
                                       int64_t *time);

#endif
