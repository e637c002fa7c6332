/* What an archive holds. Read access is enough, and the frontal may be running. */
#ifndef COMMON_ARCHIVE_UPKEEP_INVENTORY_H
#define COMMON_ARCHIVE_UPKEEP_INVENTORY_H

#include "common/archive/device_rows.h"

struct holding {
    uint64_t vectors, values, bytes;
    int64_t first_time, last_time; /* if it has vectors */
};

/* Zeroed, it is empty and ready. */
struct inventory {
    struct device_rows devices;
    struct holding *holdings; /* one for each of them */
    int64_t version;
    uint64_t folder_bytes, free_bytes;
};

bool inventory_take(const char *folder, struct inventory *inventory, struct error *error);
void inventory_free(struct inventory *inventory);

#endif
