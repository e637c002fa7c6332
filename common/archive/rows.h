/* The archive's tables, and the rows of `recent` and `blocks`, which have the same columns. */
#ifndef COMMON_ARCHIVE_ROWS_H
#define COMMON_ARCHIVE_ROWS_H

#include "common/archive/database.h"
#include "common/base/arena.h"
#include "common/base/buffer.h"
#include "common/vector/vector.h"

extern const struct database_kind archive_kind;

/* Creates the tables of devices and layouts. */
extern const char rows_name_schema[];

/* The CRC-32 of integers, each as 8 bytes from the lowest. */
uint32_t rows_checksum_fields(const int64_t *fields, size_t count);

enum row_table {
    ROWS_RECENT,
    ROWS_BLOCKS,
};

struct row {
    int64_t id;
    int64_t device, layout, count;
    int64_t first_seq, last_seq, first_time, last_time;
    int64_t checksum;
    const void *data;
    size_t size;
};

/* Whether `next` may follow in the same row, where sequence numbers and times both rise. */
static inline bool row_continues(const struct vector *last, const struct vector *next)
{
    return next->seq > last->seq && next->time > last->time;
}

/* Of everything but the id and the checksum itself. */
uint32_t row_checksum(const struct row *row);

/* Gives the row its id. */
bool row_insert(struct database *database, enum row_table table, struct row *row,
                struct error *error);

/* The row's data is kept in `room`. A row that is not there comes back with the id 0. */
bool row_fetch(struct database *database, enum row_table table, int64_t id, struct row *row,
               struct buffer *room, struct error *error);

/* Appends the row's vectors to `vectors`. False if it is damaged, or has no layout. */
bool row_decode(const struct row *row, const struct layout *layout, struct buffer *vectors);

/* Says what a damaged row held. */
void row_report_damage(const struct row *row, const struct database *database, const char *device,
                       struct error *error);

/* Rows with their data. Zeroed, it is empty and ready. */
struct row_list {
    struct row *rows;
    size_t count, capacity;
    struct arena arena;
};

/* A row_visitor that adds a copy to a row_list. */
void row_list_add(const struct row *row, void *list);
void row_list_free(struct row_list *list);

typedef void row_visitor(const struct row *row, void *context);

/*
 * Visits the recent rows of a device (0 for all) in the order they were stored. Damaged pages are
 * stepped over, and described in `damage`.
 */
bool rows_visit_recent(struct database *database, int64_t device, row_visitor *visit, void *context,
                       struct error *damage, struct error *error);

/*
 * SQLite can neither delete nor add rows next to a damaged page. If `recent` has one, this copies
 * the readable rows to a new table, under new ids, and says so in `damage`. The old table is kept
 * under another name.
 */
bool rows_rescue_recent(struct database *database, struct error *damage, struct error *error);

#endif
