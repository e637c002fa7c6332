/* The processing chain: raw readings in, a vector out. Pure, and nothing allocates after create. */
#ifndef COMMON_VECTOR_CHAIN_H
#define COMMON_VECTOR_CHAIN_H

#include "common/definitions/definitions.h"
#include "common/vector/reading.h"

struct chain;

/* The first vector will have the sequence number after `last_seq`. */
struct chain *chain_create(const struct device *device, uint64_t last_seq);
void chain_destroy(struct chain *chain);

/* One for each channel, to be filled before each chain_run. */
struct reading *chain_readings(struct chain *chain);

/* The device starts: its next vector is archived whatever its archive period. */
void chain_restart(struct chain *chain);

/* The vector of the scan scheduled at `time`. It is the chain's, and valid until the next run. */
const struct vector *chain_run(struct chain *chain, int64_t time);

/* Whether the reading is one of the channel's `invalid` values. */
bool chain_is_invalid(const struct channel *channel, const struct reading *reading);

#endif
