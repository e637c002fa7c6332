/* A CSV file played as the values of the channels that its columns name, in a loop. */
#ifndef TESTS_SIM_SIGNALS_RECORDING_H
#define TESTS_SIM_SIGNALS_RECORDING_H

#include "common/csv/csv_read.h"
#include "common/definitions/definitions.h"

enum {
    RECORDING_STEP_SCAN = 0
};

struct recording;

/* `step` is the time that a row lasts, or RECORDING_STEP_SCAN. `decimal_mark` may be 0. */
struct recording *recording_load(const struct definitions *definitions, const char *path,
                                 int64_t step, char decimal_mark, struct error *error);
void recording_destroy(struct recording *recording);

/* Channels are numbered as by plant_index. */
bool recording_has(const struct recording *recording, size_t index);

/*
 * Call it for each channel of a request, before taking any. A head cannot see scans, but a channel
 * that is asked for again shows that its device has begun a new one.
 */
void recording_announce(struct recording *recording, size_t index);

/* The channel's cell at `time`, counted from the start; NULL if no column is the channel's. */
const struct csv_cell *recording_take(struct recording *recording, size_t index, int64_t time);

#endif
