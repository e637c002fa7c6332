#include "common/archive/database.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base/buffer.h"
#include "common/base/memory.h"
#include "common/base/moment.h"

enum {
    FORMAT_VERSION = 1,
    BUSY_MILLISECONDS = 3000,
};

struct prepared {
    const char *sql;
    sqlite3_stmt *statement;
};

struct database {
    sqlite3 *handle;
    char *path;
    bool writing, damaged;
    struct prepared *prepared;
    size_t prepared_count, prepared_capacity;
};

/* sqlite3_system_errno misses failed commits, so errno is cleared before each call and read here.
 */
static bool fail(struct database *database, struct error *error)
{
    int cause = errno, code = sqlite3_errcode(database->handle);
    bool from_system = cause != 0 && (code == SQLITE_IOERR || code == SQLITE_CANTOPEN);
    database->damaged = code == SQLITE_CORRUPT;
    if (code == SQLITE_FULL)
        return FAIL(error, "%s: the disk is full (%s)", database->path, strerror(ENOSPC));
    if (database->damaged)
        return FAIL(error, "%s is damaged: %s", database->path, sqlite3_errmsg(database->handle));
    return FAIL(error, "%s: %s%s%s", database->path, sqlite3_errmsg(database->handle),
                from_system ? ": " : "", from_system ? strerror(cause) : "");
}

bool database_script(struct database *database, const char *sql, struct error *error)
{
    errno = 0;
    return sqlite3_exec(database->handle, sql, NULL, NULL, NULL) == SQLITE_OK ||
           fail(database, error);
}

static bool may(const char *path, int mode)
{
    return faccessat(AT_FDCWD, path, mode, AT_EACCESS) == 0;
}

bool database_exists(const char *folder, const struct database_kind *kind)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/%s", folder, kind->file);
    bool exists = may(buffer_text(&path), F_OK) || errno != ENOENT;
    buffer_free(&path);
    return exists;
}

/* SQLite falls back on reading when it may not write, and then reports the wrong cause. */
static bool check_access(const char *folder, const char *path, const struct database_kind *kind,
                         bool to_write, struct error *error)
{
    static const char *const suffixes[] = {"", "-wal", "-shm"};
    struct buffer name = {0};
    bool allowed = true;
    for (size_t i = 0; i < COUNT_OF(suffixes) && allowed; i++) {
        name.length = 0;
        buffer_printf(&name, "%s%s", path, suffixes[i]);
        if (may(buffer_text(&name), to_write ? R_OK | W_OK : R_OK))
            continue;
        if (errno != ENOENT)
            allowed = FAIL(error, "cannot %s %s: %s", to_write ? "write" : "read", name.bytes,
                           strerror(errno));
        else if (to_write && !may(folder, W_OK | X_OK))
            allowed = FAIL(error, "cannot create %s: %s", name.bytes, strerror(errno));
        else if (!to_write && i == 0)
            allowed = FAIL(error, "no %s in %s: %s does not exist", kind->noun, folder, kind->file);
    }
    buffer_free(&name);
    return allowed;
}

static bool open_handle(struct database *database, bool to_write, struct error *error)
{
    /* SQLite would take a name that starts with "file:" for a URI. */
    struct buffer name = {0};
    buffer_printf(&name, "%s%s", database->path[0] == '/' ? "" : "./", database->path);
    int mode = to_write ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY;
    int status =
        sqlite3_open_v2(buffer_text(&name), &database->handle, mode | SQLITE_OPEN_NOMUTEX, NULL);
    buffer_free(&name);
    if (status != SQLITE_OK)
        return fail(database, error);

    /* A user who may only read cannot create the -wal and -shm files, so they must stay. */
    int persist = 1;
    sqlite3_file_control(database->handle, "main", SQLITE_FCNTL_PERSIST_WAL, &persist);
    /* Until the file proves to be ours, not even closing may change it. */
    sqlite3_db_config(database->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, NULL);
    sqlite3_busy_timeout(database->handle, BUSY_MILLISECONDS);
    return database_script(database, "PRAGMA cache_size = -512; PRAGMA trusted_schema = OFF",
                           error);
}

static bool recognise(struct database *database, const struct database_kind *kind, bool *empty,
                      struct error *error)
{
    int64_t id = 0, version = 0, tables = 0;
    bool read =
        database_begin(database, error) &&
        database_integer(database, "PRAGMA application_id", NULL, &id, error) &&
        database_integer(database, "PRAGMA user_version", NULL, &version, error) &&
        database_integer(database, "SELECT count(*) FROM sqlite_schema", NULL, &tables, error);
    if (!database_end(database, read, error))
        return false;

    *empty = id == 0 && version == 0 && tables == 0;
    if (!*empty && (id != kind->application_id || version < 1))
        return FAIL(error, "%s is not a Frontal %s; it was left untouched", database->path,
                    kind->noun);
    if (version > FORMAT_VERSION)
        return FAIL(error,
                    "%s has format version %" PRId64 ", newer than this program's %d; it was left "
                    "untouched. Use a newer Frontal",
                    database->path, version, FORMAT_VERSION);
    return true;
}

static bool create(struct database *database, const struct database_kind *kind, struct error *error)
{
    struct buffer script = {0};
    buffer_printf(&script, "%s; PRAGMA application_id = %" PRId32 "; PRAGMA user_version = %d",
                  kind->schema, kind->application_id, FORMAT_VERSION);
    bool made =
        database_begin(database, error) && database_script(database, buffer_text(&script), error);
    buffer_free(&script);
    return database_end(database, made, error);
}

static bool start_writing(struct database *database, const struct database_kind *kind, bool empty,
                          struct error *error)
{
    sqlite3_db_config(database->handle, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 0, NULL);
    database->writing = true;
    /* Debian's SQLite would otherwise write zeros over every page that packing frees. */
    return database_script(database, "PRAGMA synchronous = FULL; PRAGMA secure_delete = OFF",
                           error) &&
           (!empty || database_script(database, "PRAGMA auto_vacuum = INCREMENTAL", error)) &&
           database_script(
               database, "PRAGMA journal_mode = WAL; PRAGMA journal_size_limit = 8388608", error) &&
           (!empty || create(database, kind, error));
}

struct database *database_open(const char *folder, const struct database_kind *kind, bool to_write,
                               struct error *error)
{
    struct database *database = memory_new(1, sizeof *database);
    struct buffer path = {0};
    buffer_printf(&path, "%s/%s", folder, kind->file);
    database->path = memory_copy_text(buffer_text(&path));
    buffer_free(&path);

    bool empty = false;
    bool opened = check_access(folder, database->path, kind, to_write, error) &&
                  open_handle(database, to_write, error) &&
                  recognise(database, kind, &empty, error);
    if (opened && to_write)
        opened = start_writing(database, kind, empty, error);
    else if (opened && empty)
        opened = FAIL(error, "no %s in %s: %s is empty", kind->noun, folder, kind->file);
    if (opened)
        return database;
    database_close(database);
    return NULL;
}

void database_close(struct database *database)
{
    if (!database)
        return;
    for (size_t i = 0; i < database->prepared_count; i++)
        sqlite3_finalize(database->prepared[i].statement);
    if (database->writing) {
        /* Closing alone would leave the log full while any reader is attached. */
        sqlite3_busy_timeout(database->handle, 0);
        sqlite3_wal_checkpoint_v2(database->handle, NULL, SQLITE_CHECKPOINT_TRUNCATE, NULL, NULL);
    }
    sqlite3_close(database->handle);
    free(database->prepared);
    free(database->path);
    free(database);
}

const char *database_path(const struct database *database)
{
    return database->path;
}

bool database_used(struct database *database, int64_t *bytes, struct error *error)
{
    return database_integer(database,
                            "SELECT (page_count - freelist_count) * page_size"
                            " FROM pragma_page_count, pragma_freelist_count, pragma_page_size",
                            NULL, bytes, error);
}

bool database_shrink(struct database *database, int64_t deadline)
{
    struct error ignored; /* unused pages do no harm, and will be used again */
    for (int64_t unused = 0, before = INT64_MAX; moment_monotonic() < deadline; before = unused)
        if (!database_integer(database, "PRAGMA freelist_count", NULL, &unused, &ignored) ||
            unused == 0 || unused >= before ||
            !database_script(database, "PRAGMA incremental_vacuum(512)", &ignored)) {
            /* The file is cut only once the log has gone into it. */
            sqlite3_wal_checkpoint_v2(database->handle, NULL, SQLITE_CHECKPOINT_PASSIVE, NULL,
                                      NULL);
            return true;
        }
    return false;
}

bool database_copy(struct database *database, const char *path, struct error *error)
{
    struct database copy = {.path = (char *)path};
    bool copied = open_handle(&copy, true, error);
    if (copied) {
        errno = 0;
        sqlite3_backup *backup = sqlite3_backup_init(copy.handle, "main", database->handle, "main");
        /* In one step, since each commit between two steps would make it start again. */
        int status = backup ? sqlite3_backup_step(backup, -1) : SQLITE_ERROR;
        sqlite3_backup_finish(backup);
        copied = status == SQLITE_DONE || fail(&copy, error);
    }
    sqlite3_close(copy.handle);
    return copied;
}

bool database_begin(struct database *database, struct error *error)
{
    return database_run(database, database->writing ? "BEGIN IMMEDIATE" : "BEGIN", NULL, error);
}

bool database_end(struct database *database, bool succeeded, struct error *error)
{
    if (succeeded && database->writing && database_run(database, "COMMIT", NULL, error))
        return true;
    /* After some failures SQLite has rolled back already. */
    if (!sqlite3_get_autocommit(database->handle))
        sqlite3_exec(database->handle, "ROLLBACK", NULL, NULL, NULL);
    return succeeded && !database->writing;
}

bool database_is_damaged(const struct database *database)
{
    return database->damaged;
}

bool database_run(struct database *database, const char *sql, const struct parameter *parameters,
                  struct error *error)
{
    int64_t ignored;
    return database_integer(database, sql, parameters, &ignored, error);
}

int64_t database_inserted_id(const struct database *database)
{
    return sqlite3_last_insert_rowid(database->handle);
}

bool database_integer(struct database *database, const char *sql,
                      const struct parameter *parameters, int64_t *value, struct error *error)
{
    struct query query = query_start(database, sql, parameters);
    if (query_next(&query))
        *value = query_integer(&query, 0);
    return query_finish(&query, error);
}

static int prepare(struct database *database, const char *sql, sqlite3_stmt **statement)
{
    for (size_t i = 0; i < database->prepared_count; i++)
        if (database->prepared[i].sql == sql) {
            *statement = database->prepared[i].statement;
            return SQLITE_OK;
        }
    int status =
        sqlite3_prepare_v3(database->handle, sql, -1, SQLITE_PREPARE_PERSISTENT, statement, NULL);
    if (status == SQLITE_OK) {
        database->prepared = memory_grow(database->prepared, &database->prepared_capacity,
                                         database->prepared_count + 1, sizeof *database->prepared);
        database->prepared[database->prepared_count++] = (struct prepared){sql, *statement};
    }
    return status;
}

static int bind(sqlite3_stmt *statement, int place, const struct parameter *parameter)
{
    if (parameter->text)
        return sqlite3_bind_text(statement, place, parameter->text, -1, SQLITE_STATIC);
    if (parameter->bytes)
        return sqlite3_bind_blob64(statement, place, parameter->bytes, parameter->size,
                                   SQLITE_STATIC);
    return sqlite3_bind_int64(statement, place, parameter->integer);
}

struct query query_start(struct database *database, const char *sql,
                         const struct parameter *parameters)
{
    struct query query = {.database = database};
    errno = 0;
    query.status = prepare(database, sql, &query.statement);
    int count = parameters ? sqlite3_bind_parameter_count(query.statement) : 0;
    for (int i = 0; i < count && query.status == SQLITE_OK; i++)
        query.status = bind(query.statement, i + 1, &parameters[i]);
    return query;
}

bool query_next(struct query *query)
{
    if (query->status == SQLITE_OK || query->status == SQLITE_ROW) {
        errno = 0;
        query->status = sqlite3_step(query->statement);
    }
    return query->status == SQLITE_ROW;
}

bool query_finish(struct query *query, struct error *error)
{
    bool succeeded = query->status == SQLITE_OK || query->status == SQLITE_ROW ||
                     query->status == SQLITE_DONE || fail(query->database, error);
    sqlite3_reset(query->statement);
    return succeeded;
}

int64_t query_integer(const struct query *query, int column)
{
    return sqlite3_column_int64(query->statement, column);
}

const char *query_text(const struct query *query, int column)
{
    const unsigned char *text = sqlite3_column_text(query->statement, column);
    return text ? (const char *)text : "";
}

const void *query_bytes(const struct query *query, int column, size_t *size)
{
    const void *bytes = sqlite3_column_blob(query->statement, column);
    *size = bytes ? (size_t)sqlite3_column_bytes(query->statement, column) : 0;
    return bytes ? bytes : "";
}
