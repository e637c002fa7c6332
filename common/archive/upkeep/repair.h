/* Mends the small tables without which no block can be read or added. */
#ifndef COMMON_ARCHIVE_UPKEEP_REPAIR_H
#define COMMON_ARCHIVE_UPKEEP_REPAIR_H

#include "common/archive/database.h"

/*
 * If the tables of devices or layouts, or their spares, are damaged, this makes them anew from
 * what is sound in either copy, and says so in `damage`. The old ones are kept under other names.
 */
bool repair_names(struct database *database, struct error *damage, struct error *error);

#endif
