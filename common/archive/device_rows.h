/* The archive's table of devices, and its spare copy. */
#ifndef COMMON_ARCHIVE_DEVICE_ROWS_H
#define COMMON_ARCHIVE_DEVICE_ROWS_H

#include "common/archive/database.h"
#include "common/base/arena.h"

struct device_row {
    int64_t id;
    const char *name;
    int64_t layout, last_seq;
};

/* The spare's `last_seq` may lag, as long as the device's blocks show the rest. */
bool device_row_store(struct database *database, const struct device_row *row, struct error *error);
bool device_row_store_both(struct database *database, const struct device_row *row,
                           struct error *error);

/* The id is 0 for an unknown name. The spare stands in for a damaged row. */
bool device_rows_find(struct database *database, const char *name, struct device_row *row,
                      struct error *error);

/* Zeroed, it is empty and ready. */
struct device_rows {
    struct device_row *rows; /* by rising id */
    size_t count, capacity;
    struct arena arena;
    bool damaged; /* a copy has a damaged row, or lacks one */
};

/* Every device that is sound in either copy. */
bool device_rows_load(struct database *database, struct device_rows *list, struct error *error);

/* Or NULL. */
const struct device_row *device_rows_by_id(const struct device_rows *list, int64_t id);
void device_rows_free(struct device_rows *list);

#endif
