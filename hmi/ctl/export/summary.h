/* Reduces vectors, in time order, to one row for each interval, from their good values. */
#ifndef HMI_CTL_EXPORT_SUMMARY_H
#define HMI_CTL_EXPORT_SUMMARY_H

#include "common/text/zone.h"
#include "common/vector/vector.h"
#include "hmi/ctl/export/name_list.h"

enum statistic {
    STATISTIC_MEAN,
    STATISTIC_MIN,
    STATISTIC_MAX,
    STATISTIC_LAST,
    STATISTIC_COUNT
};

extern const char *const statistic_names[STATISTIC_COUNT];

struct summary_plan {
    int64_t every;
    enum statistic statistics[STATISTIC_COUNT];
    size_t count;
};

struct summary;

/* Intervals begin when the zone's clocks show a multiple of `every`. `channels` must last. */
struct summary *summary_create(const struct summary_plan *plan, const struct name_list *channels,
                               struct zone *zone);
void summary_destroy(struct summary *summary);

/* Of its rows: CHANNEL for one statistic, else CHANNEL.mean and so on. Kinds follow each row. */
const struct layout *summary_layout(const struct summary *summary);

/* Gives the row of the interval before, if this vector begins another; else NULL. */
const struct vector *summary_add(struct summary *summary, const struct layout *layout,
                                 const struct vector *vector);

/* Ends the interval and gives its row, or NULL if it is empty. A row lasts until the next. */
const struct vector *summary_finish(struct summary *summary);

#endif
