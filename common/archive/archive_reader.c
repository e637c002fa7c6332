#include "common/archive/archive_reader.h"

#include <stdlib.h>
#include <string.h>

#include "common/archive/device_rows.h"
#include "common/archive/layouts.h"
#include "common/archive/merge.h"
#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/text/nearest.h"

struct archive_reader {
    struct database *database;
    struct arena arena;
    struct layouts loaded;
    const char *name;
    int64_t device, last_seq;
    int64_t from, to, after, last; /* the range, in times and in sequence numbers */
    size_t blocks_in_range, blocks_read;

    struct archive_layout *layouts;
    size_t layout_count, layout_capacity;

    /* Taken together at opening: blocks packed later repeat the recent rows copied here. */
    int64_t last_block_id;
    struct row_list recent;
    size_t recent_next;

    struct row block; /* the id and times of the next block; its id is 0 after the last */
    struct buffer fetched;
    struct merge merge;
    struct error damage; /* met, and not reported yet */
};

static bool refuse_device(struct archive_reader *reader, struct error *error)
{
    struct nearest nearest = {.wanted = reader->name};
    struct device_rows devices = {0};
    if (device_rows_load(reader->database, &devices, error)) {
        for (size_t i = 0; i < devices.count; i++)
            nearest_offer(&nearest, devices.rows[i].name);
        error_set(error, "no device '%s' in %s%s", reader->name, database_path(reader->database),
                  nearest_hint(&nearest));
    }
    device_rows_free(&devices);
    return false;
}

/* A damaged layout is left out here, and reported with each block that has it. */
static bool note_layout(struct archive_reader *reader, int64_t id, bool present, bool in_range,
                        struct error *error)
{
    const struct layout *layout;
    if (!layouts_load(&reader->loaded, reader->database, id, &layout, error))
        return false;
    if (!layout)
        return true;

    size_t i = 0;
    while (i < reader->layout_count && reader->layouts[i].layout != layout)
        i++;
    if (i == reader->layout_count) {
        reader->layouts = memory_grow(reader->layouts, &reader->layout_capacity,
                                      ++reader->layout_count, sizeof *reader->layouts);
        reader->layouts[i] = (struct archive_layout){.layout = layout, .present = present};
    }
    reader->layouts[i].in_range |= in_range;
    return true;
}

static bool find_device(struct archive_reader *reader, struct error *error)
{
    struct device_row row;
    if (!device_rows_find(reader->database, reader->name, &row, error))
        return false;
    reader->device = row.id;
    reader->last_seq = row.last_seq;
    return row.id != 0 ? note_layout(reader, row.layout, true, false, error)
                       : refuse_device(reader, error);
}

static bool find_last_block(struct archive_reader *reader, struct error *error)
{
    struct database *database = reader->database;
    return database_integer(database, "SELECT max(id) FROM blocks", NULL, &reader->last_block_id,
                            error) ||
           (database_is_damaged(database) &&
            database_integer(database, "SELECT seq FROM sqlite_sequence WHERE name = 'blocks'",
                             NULL, &reader->last_block_id, error));
}

static bool take_snapshot(struct archive_reader *reader, struct error *error)
{
    struct database *database = reader->database;
    bool taken = database_begin(database, error) && find_device(reader, error) &&
                 find_last_block(reader, error) &&
                 rows_visit_recent(database, reader->device, row_list_add, &reader->recent,
                                   &reader->damage, error);
    return database_end(database, taken, error);
}

static bool survey_blocks(struct archive_reader *reader, struct error *error)
{
    struct query query = query_start(
        reader->database,
        "SELECT layout, last_time >= ? AND first_time < ? AND last_seq > ?, last_seq FROM blocks"
        " INDEXED BY blocks_by_time WHERE device = ? AND id <= ?",
        PARAMETERS({.integer = reader->from}, {.integer = reader->to}, {.integer = reader->after},
                   {.integer = reader->device}, {.integer = reader->last_block_id}));
    bool noted = true;
    while (noted && query_next(&query)) {
        bool in_range = query_integer(&query, 1);
        reader->blocks_in_range += in_range;
        reader->last_seq = MAX(reader->last_seq, query_integer(&query, 2));
        noted = note_layout(reader, query_integer(&query, 0), false, in_range, error);
    }
    return query_finish(&query, error) && noted;
}

static int compare_first_times(const void *left, const void *right)
{
    const struct row *a = left, *b = right;
    return (a->first_time > b->first_time) - (a->first_time < b->first_time);
}

/* Notes their layouts, keeps those in the range, and sorts them. */
static bool arrange_recent(struct archive_reader *reader, struct error *error)
{
    size_t kept = 0;
    for (size_t i = 0; i < reader->recent.count; i++) {
        const struct row *row = &reader->recent.rows[i];
        bool in_range = row->last_time >= reader->from && row->first_time < reader->to &&
                        row->last_seq > reader->after && row->first_seq <= reader->last;
        if (!note_layout(reader, row->layout, false, in_range, error))
            return false;
        /* A damaged row's times cannot be trusted to rule it out. */
        if (in_range || row_checksum(row) != row->checksum)
            reader->recent.rows[kept++] = *row;
    }
    reader->recent.count = kept;
    if (kept > 0)
        qsort(reader->recent.rows, kept, sizeof(struct row), compare_first_times);
    return true;
}

static bool find_next_block(struct archive_reader *reader, struct error *error)
{
    struct row *block = &reader->block;
    struct query query =
        query_start(reader->database,
                    "SELECT id, first_time, last_time FROM blocks INDEXED BY blocks_by_time"
                    " WHERE device = ?1 AND first_time >= ?2 AND (first_time > ?2 OR id > ?3)"
                    " AND first_time < ?4 AND last_time >= ?5 AND id <= ?6 AND last_seq > ?7"
                    " AND (?8 = 0x7FFFFFFFFFFFFFFF OR first_seq <= ?8) ORDER BY first_time, id",
                    PARAMETERS({.integer = reader->device}, {.integer = block->first_time},
                               {.integer = block->id}, {.integer = reader->to},
                               {.integer = reader->from}, {.integer = reader->last_block_id},
                               {.integer = reader->after}, {.integer = reader->last}));
    *block = (struct row){0};
    if (query_next(&query))
        *block = (struct row){.id = query_integer(&query, 0),
                              .first_time = query_integer(&query, 1),
                              .last_time = query_integer(&query, 2)};
    return query_finish(&query, error);
}

static struct archive_reader *open_range(const char *folder, const char *device,
                                         struct archive_reader range, struct error *error)
{
    struct archive_reader *reader = memory_new(1, sizeof *reader);
    *reader = range;
    reader->name = arena_copy(&reader->arena, device, strlen(device));
    reader->block.first_time = INT64_MIN;
    reader->database = database_open(folder, &archive_kind, false, error);
    if (reader->database && take_snapshot(reader, error) && survey_blocks(reader, error) &&
        arrange_recent(reader, error) && find_next_block(reader, error))
        return reader;
    archive_reader_close(reader);
    return NULL;
}

struct archive_reader *archive_reader_open(const char *folder, const char *device, int64_t from,
                                           int64_t to, struct error *error)
{
    struct archive_reader range = {.from = from, .to = to, .after = INT64_MIN, .last = INT64_MAX};
    return open_range(folder, device, range, error);
}

struct archive_reader *archive_reader_open_numbered(const char *folder, const char *device,
                                                    uint64_t after, uint64_t last,
                                                    struct error *error)
{
    struct archive_reader range = {.from = INT64_MIN,
                                   .to = NEVER,
                                   .after = (int64_t)MIN(after, INT64_MAX),
                                   .last = (int64_t)MIN(last, INT64_MAX)};
    return open_range(folder, device, range, error);
}

void archive_reader_close(struct archive_reader *reader)
{
    if (!reader)
        return;
    database_close(reader->database);
    merge_free(&reader->merge);
    buffer_free(&reader->fetched);
    layouts_free(&reader->loaded);
    arena_free(&reader->arena);
    free(reader->layouts);
    row_list_free(&reader->recent);
    free(reader);
}

uint64_t archive_reader_last_seq(const struct archive_reader *reader)
{
    return (uint64_t)reader->last_seq;
}

double archive_reader_progress(const struct archive_reader *reader)
{
    return (double)reader->blocks_read / (double)(reader->blocks_in_range + 1);
}

const struct archive_layout *archive_reader_layouts(const struct archive_reader *reader,
                                                    size_t *count)
{
    *count = reader->layout_count;
    return reader->layouts;
}

/* `expected` gives the times to report, should the row be damaged. */
static bool add_row(struct archive_reader *reader, const struct row *row,
                    const struct row *expected, struct error *error)
{
    const struct layout *layout;
    if (!layouts_load(&reader->loaded, reader->database, row->layout, &layout, error))
        return false;
    if (row->device != reader->device || !merge_add(&reader->merge, row, layout, reader->from))
        row_report_damage(expected, reader->database, reader->name, &reader->damage);
    return true;
}

/* Retention removes the oldest blocks, also while they are being read. */
static bool was_purged(struct archive_reader *reader)
{
    int64_t lowest = INT64_MAX;
    struct error ignored; /* the block is then reported as damaged */
    return database_integer(reader->database, "SELECT id FROM blocks ORDER BY id LIMIT 1", NULL,
                            &lowest, &ignored) &&
           reader->block.id < lowest;
}

static bool add_next_block(struct archive_reader *reader, struct error *error)
{
    struct row row;
    if (!row_fetch(reader->database, ROWS_BLOCKS, reader->block.id, &row, &reader->fetched,
                   error) &&
        !database_is_damaged(reader->database))
        return false;
    reader->blocks_read++;
    return ((row.id == 0 && was_purged(reader)) || add_row(reader, &row, &reader->block, error)) &&
           find_next_block(reader, error);
}

enum archive_step archive_reader_next(struct archive_reader *reader, const struct layout **layout,
                                      const struct vector **vector, struct error *error)
{
    while (!reader->damage.text[0]) {
        int64_t time = merge_time(&reader->merge);
        bool ended = time >= reader->to;
        const struct row *recent = reader->recent_next < reader->recent.count
                                       ? &reader->recent.rows[reader->recent_next]
                                       : NULL;
        const struct row *block = reader->block.id != 0 ? &reader->block : NULL;
        const struct row *row =
            block && (!recent || block->first_time < recent->first_time) ? block : recent;

        /* A row joins the merge before any vector that it could precede goes out. */
        if (row && (ended || row->first_time <= time)) {
            reader->recent_next += row == recent;
            if (row == recent ? !add_row(reader, row, row, error) : !add_next_block(reader, error))
                return ARCHIVE_FAILURE;
        } else if (ended) {
            return ARCHIVE_END;
        } else {
            *vector = merge_take(&reader->merge, layout);
            int64_t seq = (int64_t)(*vector)->seq;
            if (seq > reader->after && seq <= reader->last)
                return ARCHIVE_VECTOR;
        }
    }
    *error = reader->damage;
    reader->damage.text[0] = '\0';
    return ARCHIVE_DAMAGE;
}
