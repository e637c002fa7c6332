/*
 * Keeps a chattering channel from flooding the journal, and from hiding another's events. Each
 * channel may have a burst of entries, and then a steady trickle. Pure; times are monotonic.
 */
#ifndef FRONTAL_CHATTER_H
#define FRONTAL_CHATTER_H

#include "common/base/moment.h"
#include "common/processing/chain_event.h"

enum {
    CHATTER_BURST = 100
};
#define CHATTER_TRICKLE (2 * SECOND) /* between two entries, once the burst is spent */
#define CHATTER_END NEVER            /* a time at which all is due */

struct chatter;

/* To be freed with free(). */
struct chatter *chatter_create(const struct device *device);

/* Whether to journal the event now. If not, it is counted and held back. */
bool chatter_admit(struct chatter *chatter, const struct chain_event *event, int64_t now);

/*
 * Takes the latest event of a channel that has been held back long enough, so that the journal
 * ends on the true state. Returns how many it stands for, itself included; 0 if none is due.
 */
uint64_t chatter_release(struct chatter *chatter, int64_t now, struct chain_event *event);

#endif
