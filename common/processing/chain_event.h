/* What the chain has for the journal. Plain data, which may be copied to another thread. */
#ifndef COMMON_PROCESSING_CHAIN_EVENT_H
#define COMMON_PROCESSING_CHAIN_EVENT_H

#include "common/definitions/definitions.h"

enum chain_event_kind {
    CHAIN_THRESHOLD,
    CHAIN_THRESHOLD_END,
    CHAIN_THRESHOLD_OFF, /* it ends because it was switched off */
    CHAIN_CHANNEL_BAD,   /* a channel with thresholds has been bad for three scans */
    CHAIN_CHANNEL_BAD_END,
    CHAIN_INTEGRAL_GAP,     /* its input has turned bad */
    CHAIN_INTEGRAL_GAP_END, /* its input is back */
    CHAIN_INTEGRAL_RESUMED, /* it goes on after a stop */
    CHAIN_ALERT,            /* the alert periods come into force */
    CHAIN_ALERT_END,
};

struct chain_event {
    enum chain_event_kind kind;
    enum reason reason; /* why a value is bad */
    const struct device *device;
    const struct channel *channel;     /* NULL when it is about the whole device */
    const struct threshold *threshold; /* or NULL */
    double value;                      /* the channel's; NaN when there is none */
    int64_t duration;                  /* of a gap; 0 when it is not known */
};

/* The journal's code, such as "threshold". */
const char *chain_event_code(const struct chain_event *event);

/* The event in plain words, cut to `size` bytes. Allocates nothing. */
void chain_event_text(const struct chain_event *event, char *out, size_t size);

#endif
