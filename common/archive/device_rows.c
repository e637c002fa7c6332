#include "common/archive/device_rows.h"

#include <stdlib.h>
#include <string.h>

#include "common/archive/rows.h"
#include "common/base/checksum.h"
#include "common/base/memory.h"

#define COLUMNS "id, name, layout, last_seq, checksum"
#define STORE(table)                                                                               \
    "INSERT INTO " table " (" COLUMNS ") VALUES (?1, ?2, ?3, ?4, ?5)"                              \
    " ON CONFLICT (id) DO UPDATE SET layout = ?3, last_seq = ?4, checksum = ?5"

static uint32_t checksum_of(const struct device_row *row)
{
    const int64_t fields[] = {row->id, row->layout, row->last_seq};
    return checksum_crc32(rows_checksum_fields(fields, COUNT_OF(fields)), row->name,
                          strlen(row->name));
}

static bool store(struct database *database, const char *sql, const struct device_row *row,
                  struct error *error)
{
    return database_run(database, sql,
                        PARAMETERS({.integer = row->id}, {.text = row->name},
                                   {.integer = row->layout}, {.integer = row->last_seq},
                                   {.integer = checksum_of(row)}),
                        error);
}

bool device_row_store(struct database *database, const struct device_row *row, struct error *error)
{
    return store(database, STORE("devices"), row, error);
}

bool device_row_store_both(struct database *database, const struct device_row *row,
                           struct error *error)
{
    return device_row_store(database, row, error) &&
           store(database, STORE("spare_devices"), row, error);
}

/* False if it is damaged. */
static bool take_row(const struct query *query, struct device_row *row)
{
    *row = (struct device_row){query_integer(query, 0), query_text(query, 1),
                               query_integer(query, 2), query_integer(query, 3)};
    return checksum_of(row) == query_integer(query, 4);
}

static bool find_in(struct database *database, const char *sql, const char *name,
                    struct device_row *row, struct error *error)
{
    struct query query = query_start(database, sql, PARAMETERS({.text = name}));
    if (!query_next(&query) || !take_row(&query, row) || strcmp(row->name, name) != 0)
        *row = (struct device_row){0};
    row->name = name;
    return query_finish(&query, error);
}

bool device_rows_find(struct database *database, const char *name, struct device_row *row,
                      struct error *error)
{
    bool read =
        find_in(database, "SELECT " COLUMNS " FROM devices WHERE name = ?", name, row, error);
    if (row->id != 0 || (!read && !database_is_damaged(database)))
        return read;
    return find_in(database, "SELECT " COLUMNS " FROM spare_devices WHERE name = ?", name, row,
                   error);
}

static size_t place_of(const struct device_rows *list, int64_t id)
{
    size_t low = 0, high = list->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (list->rows[middle].id < id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const struct device_row *device_rows_by_id(const struct device_rows *list, int64_t id)
{
    size_t place = place_of(list, id);
    return place < list->count && list->rows[place].id == id ? &list->rows[place] : NULL;
}

static void add(struct device_rows *list, struct device_row row)
{
    size_t place = place_of(list, row.id);
    row.name = arena_copy(&list->arena, row.name, strlen(row.name));
    list->rows = memory_grow(list->rows, &list->capacity, list->count + 1, sizeof row);
    memmove(list->rows + place + 1, list->rows + place, (list->count++ - place) * sizeof row);
    list->rows[place] = row;
}

static bool load_from(struct database *database, const char *sql, struct device_rows *list,
                      size_t *sound, struct error *error)
{
    struct query query = query_start(database, sql, NULL);
    while (query_next(&query)) {
        struct device_row row;
        if (!take_row(&query, &row))
            continue;
        ++*sound;
        if (!device_rows_by_id(list, row.id))
            add(list, row);
    }
    return query_finish(&query, error) || database_is_damaged(database);
}

bool device_rows_load(struct database *database, struct device_rows *list, struct error *error)
{
    size_t sound = 0;
    bool read = load_from(database, "SELECT " COLUMNS " FROM devices", list, &sound, error) &&
                load_from(database, "SELECT " COLUMNS " FROM spare_devices", list, &sound, error);
    list->damaged = sound != 2 * list->count;
    return read;
}

void device_rows_free(struct device_rows *list)
{
    arena_free(&list->arena);
    free(list->rows);
    *list = (struct device_rows){0};
}
