/* Retention: decides when the oldest blocks must go, and deletes them a few at a time. */
#ifndef COMMON_ARCHIVE_UPKEEP_PURGER_H
#define COMMON_ARCHIVE_UPKEEP_PURGER_H

#include "common/archive/upkeep/packer.h"
#include "common/definitions/definitions.h"

/* What was deleted. Zeroed, it is nothing. */
struct purge {
    uint64_t blocks, vectors;
    int64_t first_time, last_time;
    bool for_size; /* in part at least; otherwise for age */
};

struct purger;

struct purger *purger_create(struct database *database, struct packer *packer);

/* It first notes the age of the blocks a last time. */
void purger_destroy(struct purger *purger);

/* Moves the archive's clock on to the monotonic `now`, and says whether purger_run has work. */
bool purger_plan(struct purger *purger, const struct retention *retention, int64_t now, bool *due,
                 struct error *error);

/* Deletes and gives the space back, until the monotonic `deadline`. Adds to `purge`. */
bool purger_run(struct purger *purger, int64_t deadline, struct purge *purge, struct error *error);

#endif
