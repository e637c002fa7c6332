/* Which requests fetch a device's channels. Neighbouring registers are merged into few reads. */
#ifndef COMMON_LINES_READ_PLAN_H
#define COMMON_LINES_READ_PLAN_H

#include "common/definitions/definitions.h"

/* Wire addresses, from `first` up to but not including `end`. */
struct span {
    int first, end;
};

/* One channel, with the registers that must come in one request: its own and its exponent's. */
struct plan_item {
    const struct channel *channel;
    struct span span;
    bool starts_read;
    bool planned_start; /* as `starts_read` was before any split */
};

/* All that one device takes from one head. On an ASCII head, one read in written order. */
struct read_plan {
    const struct head *head;
    struct plan_item *items;
    size_t count;
};

/* One request, for the items from `first_item` up to but not including `end_item`. */
struct read {
    enum table table;
    struct span span;
    size_t first_item, end_item;
};

/* One plan for each head that the device draws on. */
struct read_plan *read_plan_create(const struct device *device, size_t *count);
void read_plan_destroy(struct read_plan *plans, size_t count);

/* The read that begins at this item. */
struct read read_plan_read(const struct read_plan *plan, size_t first_item);

/* Cuts a refused read in two, at its widest hole or else in the middle. False if it cannot be. */
bool read_plan_split(struct read_plan *plan, const struct read *read);

/* Forgets every split. */
void read_plan_restore(struct read_plan *plan);

struct span read_plan_span(const struct channel *channel);

/* The most addresses in one read, for the head and its backup alike. */
int read_plan_longest(const struct head *head, enum table table);

#endif
