/*
 * The processing chain of one device: raw readings in, a vector and events out. Pure: nothing
 * allocates, waits or does I/O after chain_create. One thread at a time uses a chain and those
 * that it is linked to. A channel is given by its index in the device.
 */
#ifndef COMMON_PROCESSING_CHAIN_H
#define COMMON_PROCESSING_CHAIN_H

#include "common/base/error.h"
#include "common/definitions/definitions.h"
#include "common/processing/chain_event.h"
#include "common/processing/kept.h"
#include "common/vector/reading.h"

struct chain;

/* The first vector will have the sequence number after `last_seq`. */
struct chain *chain_create(const struct device *device, uint64_t last_seq);
void chain_destroy(struct chain *chain);

/* What a live chain may look at beyond its device. */
struct chain_links {
    /* The chain of the device that produces a `common` channel. */
    const struct chain *(*chain_of)(void *context, const struct device *device);
    /* Whether the head's own alarm stands, which spares its channels theirs. */
    bool (*head_has_alarm)(void *context, const struct head *head);
    void *context;
};

/* Without links, as in a replay, a `common` channel takes its value from its own reading. */
void chain_link(struct chain *chain, struct chain_links links);

/*
 * One for each channel; fill the measured ones before each scan. A number may be of any kind,
 * whatever the channel's type.
 */
struct reading *chain_readings(struct chain *chain);

/* Whether the reading is one of the channel's `invalid` values. */
bool chain_is_invalid(const struct channel *channel, const struct reading *reading);

/*
 * The device starts: its next vector is archived, filters, means and sliding bands begin afresh,
 * and integrals add nothing for the time since the last scan. Crossed thresholds stay crossed.
 */
void chain_restart(struct chain *chain);

/* The device stops, perhaps between chain_begin and chain_finish. Others' `common` turn bad. */
void chain_stop(struct chain *chain);

/*
 * A scan's first half: all that does not depend on the routine. `time` is its scheduled instant on
 * the wall clock, and `steady` the same instant on a clock that never steps and that linked chains
 * share. The readings are free again on return.
 */
void chain_begin(struct chain *chain, int64_t time, int64_t steady);

/* Between the halves, the routine's V: a number for each channel, NaN if bad or not known yet. */
void chain_routine_input(const struct chain *chain, double *values);

/*
 * The second half. `computed` is V as the routine left it; if it is NULL, the computed channels
 * are bad for the reason `failure`. The vector is the chain's, and valid until the next scan.
 */
const struct vector *chain_finish(struct chain *chain, const double *computed, enum reason failure);

/* Both halves with no routine, on a clock that does not step. */
const struct vector *chain_run(struct chain *chain, int64_t time);

/* What happened in the scan just finished, in order. Valid until the next one begins. */
const struct chain_event *chain_events(const struct chain *chain, size_t *count);

/* The scan period now in force: the alert one while a fixed threshold is crossed. */
int64_t chain_period(const struct chain *chain);

/* Operators' orders. Each shows from the next scan on; the caller journals it. */

/* Gives a parameter or an integral its value. Refuses other kinds, and what is outside `limits`. */
bool chain_set(struct chain *chain, size_t channel, double value, struct error *error);

/* Ends an integral's suspect state, and keeps its value. */
bool chain_accept(struct chain *chain, size_t channel, struct error *error);

enum threshold_kind {
    THRESHOLDS_FIXED,
    THRESHOLDS_SLIDING
};

#define CHAIN_EVERY_CHANNEL SIZE_MAX

/* Refused when there is no such threshold. One that is crossed ends at the next scan. */
bool chain_switch(struct chain *chain, size_t channel, enum threshold_kind kind, bool on,
                  struct error *error);

/* What must survive a restart, for a channel of which kept_applies is true. */
struct kept chain_save(const struct chain *chain, size_t channel);

/* Before the first scan. What no longer suits the channel's definition is ignored. */
void chain_restore(struct chain *chain, size_t channel, const struct kept *kept);

#endif
