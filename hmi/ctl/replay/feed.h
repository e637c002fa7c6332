/* A recording as the scans of one device: a time and raw readings for each row. */
#ifndef HMI_CTL_REPLAY_FEED_H
#define HMI_CTL_REPLAY_FEED_H

#include "common/definitions/definitions.h"
#include "common/vector/reading.h"
#include "hmi/ctl/replay/time_column.h"

struct feed;

/* Says on stderr which columns and channels have no counterpart. `decimal_mark` may be 0. */
struct feed *feed_open(const struct device *device, const char *path, struct time_options times,
                       char decimal_mark, struct error *error);
void feed_close(struct feed *feed);

/* Fills a chain's readings from the next sound row. False at the end. */
bool feed_next(struct feed *feed, struct reading *readings, int64_t *time);

/* At the end: says how many rows were skipped. False if reading failed, or gave no row at all. */
bool feed_finish(const struct feed *feed, struct error *error);

#endif
