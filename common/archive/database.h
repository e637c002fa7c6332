/* The SQLite files of the data folder: how they are opened, recognised and queried. */
#ifndef COMMON_ARCHIVE_DATABASE_H
#define COMMON_ARCHIVE_DATABASE_H

#include <stddef.h>
#include <stdint.h>

#include "common/base/error.h"

struct database_kind {
    const char *file, *noun;
    int32_t application_id;
    const char *schema;
};

/* One thread uses it at a time. */
struct database;

bool database_exists(const char *folder, const struct database_kind *kind);

/* To write, it is created if missing. A newer format or a foreign file is refused, untouched. */
struct database *database_open(const char *folder, const struct database_kind *kind, bool to_write,
                               struct error *error);
void database_close(struct database *database);
const char *database_path(const struct database *database);

/* Bytes in the pages that hold something. */
bool database_used(struct database *database, int64_t *bytes, struct error *error);

/* Gives unused pages back to the file system until the monotonic `deadline`. True when done. */
bool database_shrink(struct database *database, int64_t deadline);

/* Writes the database as it is at one instant to a new file, and syncs that. */
bool database_copy(struct database *database, const char *path, struct error *error);

bool database_begin(struct database *database, struct error *error);

/* Commits if `succeeded`, else or on failure rolls back. True once it is on stable storage. */
bool database_end(struct database *database, bool succeeded, struct error *error);

/* Whether the last failure came from damage to the file's structure. */
bool database_is_damaged(const struct database *database);

/* Statements that are run once. No user's text belongs in them. */
bool database_script(struct database *database, const char *sql, struct error *error);

/* Text if it has `text`, else a blob if it has `bytes`, else an integer. Nothing is copied. */
struct parameter {
    int64_t integer;
    const char *text;
    const void *bytes;
    size_t size;
};

#define PARAMETERS(...) ((const struct parameter[]){__VA_ARGS__})

/* `sql` is a constant: its address finds the prepared statement again. */
bool database_run(struct database *database, const char *sql, const struct parameter *parameters,
                  struct error *error);
int64_t database_inserted_id(const struct database *database);

/* Leaves `value` alone when there is no row. */
bool database_integer(struct database *database, const char *sql,
                      const struct parameter *parameters, int64_t *value, struct error *error);

/* Start it, take rows while there are any or for as long as wanted, and always finish it. */
struct query {
    struct database *database;
    struct sqlite3_stmt *statement;
    int status;
};

struct query query_start(struct database *database, const char *sql,
                         const struct parameter *parameters);
bool query_next(struct query *query);
bool query_finish(struct query *query, struct error *error);

/* Columns of the present row. Text and bytes are never NULL, and last until the next row. */
int64_t query_integer(const struct query *query, int column);
const char *query_text(const struct query *query, int column);
const void *query_bytes(const struct query *query, int column, size_t *size);

#endif
