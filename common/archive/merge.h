/* Gives the vectors of several rows in time order. Rows overlap after the clock stepped back. */
#ifndef COMMON_ARCHIVE_MERGE_H
#define COMMON_ARCHIVE_MERGE_H

#include "common/archive/rows.h"

/* Zeroed, it is empty and ready. */
struct merge {
    struct merge_source *sources;
    size_t count, capacity;
    struct buffer decoded, taken;
};

/* Adds the row's vectors from the time `from` on. False if it is damaged. */
bool merge_add(struct merge *merge, const struct row *row, const struct layout *layout,
               int64_t from);

/* The time of the earliest vector, or NEVER. */
int64_t merge_time(const struct merge *merge);

/* Removes the earliest vector, which must exist, and gives it until the next call. */
const struct vector *merge_take(struct merge *merge, const struct layout **layout);
void merge_free(struct merge *merge);

#endif
