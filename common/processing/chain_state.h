/* The inside of a chain, and its stages. Private to this folder. */
#ifndef COMMON_PROCESSING_CHAIN_STATE_H
#define COMMON_PROCESSING_CHAIN_STATE_H

#include <float.h>
#include <math.h>

#include "common/processing/chain.h"

/* A bad one's value is NaN. */
struct sample {
    double value;
    uint8_t mark;
};

struct mean {
    double *slots; /* this lap's values, then what is left of the last lap's, summed to the end */
    double lap_sum;
    int next, count;
    int suspect_left; /* values to come before the last suspect one has left the window */
};

struct integral {
    double previous;
    int64_t previous_at; /* steady; also where a gap began */
    enum {
        INTEGRAL_NEW,
        INTEGRAL_ADDING,
        INTEGRAL_STOPPED,
        INTEGRAL_IN_GAP
    } phase;
};

struct crossing {
    bool crossed;
    int count;     /* scans in a row beyond the level */
    int64_t since; /* steady */
};

/* What one channel remembers from scan to scan. */
struct channel_state {
    bool plain; /* nothing follows its decoding */
    bool used;  /* its value serves, and is not merely published */
    bool bad_alarm;
    int bad_scans;
    double step;     /* its resolution */
    double smoothed; /* NaN before the first value */
    double centre;   /* of the sliding band; NaN before the first value */
    struct crossing *crossings;
    struct kept kept;
    union {
        struct mean mean;
        struct integral integral;
        struct formula *formula;
    };
};

struct chain {
    const struct device *device;
    struct arena arena;
    struct chain_links links;
    struct reading *readings;
    struct channel_state *states;
    size_t *steps, step_count, early_count; /* the device's order, without the plain channels */
    size_t *watched, watched_count;         /* the channels with thresholds */

    /* The scan under way. Values are not yet rounded to their resolution. */
    struct vector *vector;
    double *values;
    uint8_t *marks; /* the vector's */
    int64_t steady;
    const double *computed;
    uint8_t computed_mark; /* what a computed channel inherits unless it lists its inputs */
    enum reason routine_failure;
    struct chain_event *events;
    size_t event_count;
    struct {
        const struct law *law;
        double temperature, reading;
    } junction; /* the last one worked out, since many couples share one */

    /* The last finished scan. The two vectors are one unless a routine can hold a scan open. */
    struct vector *published;
    int64_t fresh_until; /* steady */
    enum reason absence; /* why `published` is of no use to other devices */

    size_t crossed_count;
    bool first_scan;
    int64_t archived_slot; /* the archive period that holds the last archived vector */
};

static inline struct sample sample_bad(enum reason reason)
{
    return (struct sample){NAN, mark_make(QUALITY_BAD, reason)};
}

static inline bool mark_is_bad(uint8_t mark)
{
    return mark_quality(mark) == QUALITY_BAD;
}

/* The worse of a channel's mark and its input's. An input's limits are not the channel's. */
static inline uint8_t mark_inherit(uint8_t mark, uint8_t input)
{
    if (mark_quality(input) <= mark_quality(mark))
        return mark;
    return mark_reason(input) == REASON_LIMITS ? mark_make(QUALITY_SUSPECT, REASON_INPUT) : input;
}

/* Allows for binary rounding, by which 1.1 would be further than 0.1 from 1. */
static inline bool margin_is_exceeded(const struct margin *margin, double centre, double value)
{
    double size = margin->relative ? margin->size * fabs(centre) : margin->size;
    double noise = size > 0 ? 2 * DBL_EPSILON * (fabs(centre) + size) : 0;
    return fabs(value - centre) > size + noise;
}

/* The number that a cell shows: a float's 0.1 is 0.1, not 0.10000000149. */
double cell_as_shown(enum value_kind kind, union cell cell);

/* Adds an event about a channel, or about the device for CHAIN_EVERY_CHANNEL. */
struct chain_event *chain_add_event(struct chain *chain, enum chain_event_kind kind, size_t channel,
                                    double value);

/* Turns a channel's reading into its cell, value and mark. */
void decode_channel(struct chain *chain, size_t index);

/* A channel's value before its law, from its inputs. */
struct sample derive_channel(struct chain *chain, size_t index);

/* Cold junction, law and smoothing. */
struct sample condition_channel(struct chain *chain, size_t index, struct sample sample);

/* Judges the finished values. Returns whether a threshold asks for the vector to be archived. */
bool thresholds_check(struct chain *chain);

#endif
