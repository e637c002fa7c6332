/*
 * How old the blocks are. Age is never read from the wall clock, which can step, but from the
 * archive's own clock, which runs only while a frontal has the archive.
 */
#ifndef COMMON_ARCHIVE_UPKEEP_AGES_H
#define COMMON_ARCHIVE_UPKEEP_AGES_H

#include "common/archive/database.h"

/* Every block up to this id was there when the archive's clock showed this. */
struct age {
    int64_t clock, block;
};

/* Notes the blocks that there are at `clock`. */
bool ages_note(struct database *database, int64_t clock, struct error *error);

/* The last note that is not after `clock`, or zeros. */
bool ages_find(struct database *database, int64_t clock, struct age *found, struct error *error);

/* False if a note is damaged. */
bool ages_check(struct database *database, struct error *error);

#endif
