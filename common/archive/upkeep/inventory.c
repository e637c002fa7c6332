#include "common/archive/upkeep/inventory.h"

#include <dirent.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/statvfs.h>

#include "common/archive/layouts.h"
#include "common/archive/rows.h"
#include "common/base/memory.h"

#define TOTALS(table)                                                                              \
    "SELECT device, layout, count, length(data), first_time, last_time FROM " table

static void count_in(struct holding *holding, const struct query *query,
                     const struct layout *layout)
{
    uint64_t vectors = (uint64_t)query_integer(query, 2);
    int64_t first = query_integer(query, 4), last = query_integer(query, 5);
    holding->first_time = holding->vectors ? MIN(holding->first_time, first) : first;
    holding->last_time = holding->vectors ? MAX(holding->last_time, last) : last;
    holding->vectors += vectors;
    holding->values += layout ? vectors * layout->count : 0;
    holding->bytes += (uint64_t)query_integer(query, 3);
}

static bool count_rows(struct database *database, struct inventory *inventory, struct error *error)
{
    struct layouts layouts = {0};
    bool read = true;
    struct query query =
        query_start(database, TOTALS("blocks") " UNION ALL " TOTALS("recent"), NULL);
    while (read && query_next(&query)) {
        const struct layout *layout;
        const struct device_row *device =
            device_rows_by_id(&inventory->devices, query_integer(&query, 0));
        read = layouts_load(&layouts, database, query_integer(&query, 1), &layout, error);
        if (read && device)
            count_in(&inventory->holdings[device - inventory->devices.rows], &query, layout);
    }
    layouts_free(&layouts);
    return query_finish(&query, error) && read;
}

static void measure_folder(const char *path, struct inventory *inventory)
{
    struct statvfs disk;
    if (statvfs(path, &disk) == 0)
        inventory->free_bytes = (uint64_t)disk.f_bavail * disk.f_frsize;

    DIR *folder = opendir(path);
    if (!folder)
        return;
    struct stat status;
    for (const struct dirent *entry; (entry = readdir(folder));)
        if (fstatat(dirfd(folder), entry->d_name, &status, 0) == 0 && S_ISREG(status.st_mode))
            inventory->folder_bytes += (uint64_t)status.st_size;
    closedir(folder);
}

bool inventory_take(const char *folder, struct inventory *inventory, struct error *error)
{
    measure_folder(folder, inventory);
    struct database *database = database_open(folder, &archive_kind, false, error);
    bool read =
        database && database_begin(database, error) &&
        database_integer(database, "PRAGMA user_version", NULL, &inventory->version, error) &&
        device_rows_load(database, &inventory->devices, error);
    inventory->holdings = memory_new(inventory->devices.count, sizeof *inventory->holdings);
    read = read && count_rows(database, inventory, error);
    database_close(database);
    return read;
}

void inventory_free(struct inventory *inventory)
{
    device_rows_free(&inventory->devices);
    free(inventory->holdings);
    *inventory = (struct inventory){0};
}
