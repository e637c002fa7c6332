#include "common/archive/upkeep/verify.h"

#include <stdlib.h>
#include <string.h>

#include "common/archive/device_rows.h"
#include "common/archive/journal_file.h"
#include "common/archive/layouts.h"
#include "common/archive/saved_state.h"
#include "common/archive/upkeep/ages.h"
#include "common/base/memory.h"

struct check {
    struct verdict *verdict;
    struct database *database;
    struct device_rows devices;
    struct layouts layouts;
    struct buffer fetched, decoded;
};

static struct fault *add_fault(struct verdict *verdict, const char *text)
{
    verdict->faults = memory_grow(verdict->faults, &verdict->capacity, verdict->fault_count + 1,
                                  sizeof *verdict->faults);
    struct fault *fault = &verdict->faults[verdict->fault_count++];
    *fault = (struct fault){.text = arena_copy(&verdict->arena, text, strlen(text))};
    return fault;
}

/* SQLite may say hundreds of things about one byte; the first is enough. */
static void check_structure(struct verdict *verdict, struct database *database)
{
    struct error found = {""};
    struct query query = query_start(database, "PRAGMA integrity_check(1)", NULL);
    if (query_next(&query) && strcmp(query_text(&query, 0), "ok") != 0) {
        const char *text = query_text(&query, 0), *last_line = strrchr(text, '\n');
        error_set(&found, "%s is damaged: %s", database_path(database),
                  last_line ? last_line + 1 : text);
    }
    query_finish(&query, &found);
    if (found.text[0])
        add_fault(verdict, found.text);
}

/* `expected` says what the row should hold, since a damaged one cannot be believed. */
static void check_row(struct check *check, const struct row *row, const struct row *expected)
{
    struct error text;
    const struct layout *layout = NULL;
    check->decoded.length = 0;
    if (layouts_load(&check->layouts, check->database, row->layout, &layout, &text) &&
        row_decode(row, layout, &check->decoded)) {
        check->verdict->blocks++;
        check->verdict->vectors += (uint64_t)row->count;
        return;
    }
    const struct device_row *device = device_rows_by_id(&check->devices, expected->device);
    row_report_damage(expected, check->database, device ? device->name : "?", &text);
    struct fault *fault = add_fault(check->verdict, text.text);
    if (device)
        fault->device = arena_copy(&check->verdict->arena, device->name, strlen(device->name));
    fault->first_time = expected->first_time;
    fault->last_time = expected->last_time;
}

static void check_recent_row(const struct row *row, void *check)
{
    check_row(check, row, row);
}

static bool check_blocks(struct check *check, struct error *error)
{
    struct query query = query_start(
        check->database,
        "SELECT id, device, first_time, last_time FROM blocks INDEXED BY blocks_by_time", NULL);
    while (query_next(&query)) {
        struct row row, indexed = {.device = query_integer(&query, 1),
                                   .first_time = query_integer(&query, 2),
                                   .last_time = query_integer(&query, 3)};
        /* A row that cannot be fetched comes back empty, and counts as damaged. */
        row_fetch(check->database, ROWS_BLOCKS, query_integer(&query, 0), &row, &check->fetched,
                  error);
        check_row(check, &row, &indexed);
    }
    return query_finish(&query, error);
}

static bool check_small_tables(struct check *check, struct error *error)
{
    const char *path = database_path(check->database);
    if (!device_rows_load(check->database, &check->devices, error) ||
        !layouts_load_all(&check->layouts, check->database, error))
        return false;
    if (check->devices.damaged || check->layouts.damaged)
        return FAIL(error,
                    "%s: a copy of the list of devices or channels is damaged; the frontal "
                    "restores it from the other when it starts",
                    path);

    /* Readers take no block above this count. */
    int64_t uncounted = 0;
    if (!database_integer(check->database,
                          "SELECT max(id) > coalesce((SELECT seq FROM sqlite_sequence"
                          " WHERE name = 'blocks'), 0) FROM blocks",
                          NULL, &uncounted, error))
        return false;
    if (uncounted)
        return FAIL(error, "%s: the count of blocks is damaged; the next block mends it", path);
    return ages_check(check->database, error);
}

static void check_archive(struct verdict *verdict, struct database *database)
{
    struct check check = {.verdict = verdict, .database = database};
    struct error found, damage = {""};
    if (!check_small_tables(&check, &found))
        add_fault(verdict, found.text);
    if (!check_blocks(&check, &found))
        add_fault(verdict, found.text);
    if (!rows_visit_recent(database, 0, check_recent_row, &check, &damage, &damage) ||
        damage.text[0])
        add_fault(verdict, damage.text);
    device_rows_free(&check.devices);
    layouts_free(&check.layouts);
    buffer_free(&check.fetched);
    buffer_free(&check.decoded);
}

bool verify_folder(const char *folder, struct verdict *verdict, struct error *error)
{
    const struct database_kind *const kinds[] = {&archive_kind, &journal_kind, &state_kind};
    if (!database_exists(folder, &archive_kind))
        return FAIL(error, "no archive in %s: %s does not exist", folder, archive_kind.file);

    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        if (!database_exists(folder, kinds[i]))
            continue;
        /* One transaction, so that packing and purging meanwhile are not taken for damage. */
        struct database *database = database_open(folder, kinds[i], false, error);
        if (database && database_begin(database, error)) {
            if (kinds[i] == &archive_kind)
                check_archive(verdict, database);
            check_structure(verdict, database);
        } else {
            add_fault(verdict, error->text);
        }
        database_close(database);
    }
    return true;
}

void verdict_free(struct verdict *verdict)
{
    free(verdict->faults);
    arena_free(&verdict->arena);
    *verdict = (struct verdict){0};
}
