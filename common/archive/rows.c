#include "common/archive/rows.h"

#include <endian.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "common/archive/codec/block.h"
#include "common/base/checksum.h"
#include "common/base/memory.h"
#include "common/text/timestamp.h"

enum {
    MOST_DECODED_BYTES = 64 << 20,
    MOST_IDS_STEPPED_OVER = 100000,
};

#define ROW_COLUMNS                                                                                \
    "device, layout, count, first_seq, last_seq, first_time, last_time, checksum, data"
#define ROW_VALUES "(" ROW_COLUMNS ") VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"
#define ROW_SCHEMA                                                                                 \
    "device INTEGER, layout INTEGER, count INTEGER, first_seq INTEGER, last_seq INTEGER,"          \
    " first_time INTEGER, last_time INTEGER, checksum INTEGER, data BLOB"
#define CREATE_RECENT "CREATE TABLE recent (id INTEGER PRIMARY KEY, " ROW_SCHEMA ");"

#define DEVICE_SCHEMA                                                                              \
    "(id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, layout INTEGER NOT NULL,"                 \
    " last_seq INTEGER NOT NULL, checksum INTEGER NOT NULL);"
#define LAYOUT_COLUMNS "id INTEGER PRIMARY KEY, checksum INTEGER NOT NULL, channels BLOB NOT NULL"
#define NAME_SCHEMA                                                                                \
    "CREATE TABLE devices " DEVICE_SCHEMA "CREATE TABLE spare_devices " DEVICE_SCHEMA              \
    "CREATE TABLE layouts (" LAYOUT_COLUMNS ", UNIQUE (checksum, id));"                            \
    "CREATE TABLE spare_layouts (" LAYOUT_COLUMNS ");"

const char rows_name_schema[] = NAME_SCHEMA;

const struct database_kind archive_kind = {
    .file = "archive.db",
    .noun = "archive",
    .application_id = 0x46524E41, /* FRNA */
    .schema = NAME_SCHEMA CREATE_RECENT
    "CREATE TABLE blocks (id INTEGER PRIMARY KEY AUTOINCREMENT, " ROW_SCHEMA ");"
    "CREATE INDEX blocks_by_time ON blocks"
    " (device, first_time, id, last_time, last_seq, layout);"
    "CREATE INDEX blocks_by_seq ON blocks (device, last_seq);"
    "CREATE TABLE ages (clock INTEGER PRIMARY KEY, block INTEGER NOT NULL,"
    " checksum INTEGER NOT NULL)",
};

uint32_t rows_checksum_fields(const int64_t *fields, size_t count)
{
    uint32_t crc = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t stored = htole64((uint64_t)fields[i]);
        crc = checksum_crc32(crc, &stored, sizeof stored);
    }
    return crc;
}

uint32_t row_checksum(const struct row *row)
{
    const int64_t fields[] = {row->device,   row->layout,     row->count,    row->first_seq,
                              row->last_seq, row->first_time, row->last_time};
    return checksum_crc32(rows_checksum_fields(fields, COUNT_OF(fields)), row->data, row->size);
}

bool row_insert(struct database *database, enum row_table table, struct row *row,
                struct error *error)
{
    bool inserted = database_run(
        database,
        table == ROWS_RECENT ? "INSERT INTO recent " ROW_VALUES : "INSERT INTO blocks " ROW_VALUES,
        PARAMETERS({.integer = row->device}, {.integer = row->layout}, {.integer = row->count},
                   {.integer = row->first_seq}, {.integer = row->last_seq},
                   {.integer = row->first_time}, {.integer = row->last_time},
                   {.integer = row->checksum}, {.bytes = row->data, .size = row->size}),
        error);
    row->id = database_inserted_id(database);
    return inserted;
}

static struct row row_from_query(const struct query *query)
{
    struct row row = {0};
    int64_t *fields[] = {&row.id,         &row.device,    &row.layout,
                         &row.count,      &row.first_seq, &row.last_seq,
                         &row.first_time, &row.last_time, &row.checksum};
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        *fields[i] = query_integer(query, (int)i);
    row.data = query_bytes(query, COUNT_OF(fields), &row.size);
    return row;
}

bool row_fetch(struct database *database, enum row_table table, int64_t id, struct row *row,
               struct buffer *room, struct error *error)
{
    struct query query =
        query_start(database,
                    table == ROWS_RECENT ? "SELECT id, " ROW_COLUMNS " FROM recent WHERE id = ?"
                                         : "SELECT id, " ROW_COLUMNS " FROM blocks WHERE id = ?",
                    PARAMETERS({.integer = id}));
    *row = query_next(&query) ? row_from_query(&query) : (struct row){0};
    room->length = 0;
    buffer_add(room, row->data, row->size);
    row->data = buffer_text(room);
    return query_finish(&query, error);
}

bool row_decode(const struct row *row, const struct layout *layout, struct buffer *vectors)
{
    size_t count = (size_t)row->count;
    if (!layout || row_checksum(row) != row->checksum ||
        count > MOST_DECODED_BYTES / layout->vector_size)
        return false;

    size_t size = count * layout->vector_size;
    struct vector *room = (struct vector *)buffer_reserve(vectors, size);
    if (!block_decode(layout, row->data, row->size, room, count))
        return false;
    vectors->length += size;
    return true;
}

void row_report_damage(const struct row *row, const struct database *database, const char *device,
                       struct error *error)
{
    error_set(error, "%s: a block of '%s' is damaged; its vectors from %s to %s cannot be read",
              database_path(database), device, timestamp_text(row->first_time).text,
              timestamp_text(row->last_time).text);
}

void row_list_add(const struct row *row, void *list)
{
    struct row_list *to = list;
    to->rows = memory_grow(to->rows, &to->capacity, to->count + 1, sizeof *to->rows);
    struct row *copy = &to->rows[to->count++];
    *copy = *row;
    copy->data = memcpy(arena_new(&to->arena, row->size + 1, 1), row->data, row->size);
}

void row_list_free(struct row_list *list)
{
    arena_free(&list->arena);
    free(list->rows);
    *list = (struct row_list){0};
}

bool rows_visit_recent(struct database *database, int64_t device, row_visitor *visit, void *context,
                       struct error *damage, struct error *error)
{
    int64_t after = 0;
    for (int stepped = 0; stepped < MOST_IDS_STEPPED_OVER && after < INT64_MAX; stepped++) {
        struct query query =
            query_start(database, "SELECT id, " ROW_COLUMNS " FROM recent WHERE id > ? ORDER BY id",
                        PARAMETERS({.integer = after}));
        while (query_next(&query)) {
            after = MAX(after, query_integer(&query, 0));
            if (device == 0 || query_integer(&query, 1) == device) {
                struct row row = row_from_query(&query);
                visit(&row, context);
            }
        }
        if (query_finish(&query, error))
            return true;
        if (!database_is_damaged(database))
            return false;
        error_set(damage, "%s: a page is damaged; some recent vectors cannot be read",
                  database_path(database));
        after += after < INT64_MAX;
    }
    return true;
}

static bool replace_recent(struct database *database, struct row_list *readable,
                           struct error *error)
{
    int64_t tables = 0;
    bool replaced =
        database_begin(database, error) &&
        database_integer(database, "SELECT count(*) FROM sqlite_schema", NULL, &tables, error);

    struct buffer script = {0};
    buffer_printf(&script, "ALTER TABLE recent RENAME TO damaged_%" PRId64 "; " CREATE_RECENT,
                  tables);
    replaced = replaced && database_script(database, buffer_text(&script), error);
    buffer_free(&script);

    for (size_t i = 0; replaced && i < readable->count; i++)
        replaced = row_insert(database, ROWS_RECENT, &readable->rows[i], error);
    return database_end(database, replaced, error);
}

bool rows_rescue_recent(struct database *database, struct error *damage, struct error *error)
{
    /* Read first: a transaction that has met damage may no longer write. */
    struct row_list readable = {0};
    struct error found = {""};
    bool rescued = rows_visit_recent(database, 0, row_list_add, &readable, &found, error) &&
                   (!found.text[0] || replace_recent(database, &readable, error));
    row_list_free(&readable);
    if (found.text[0])
        *damage = found;
    return rescued;
}
