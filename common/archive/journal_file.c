#include "common/archive/journal_file.h"

#include <stdlib.h>
#include <string.h>

#include "common/archive/database.h"
#include "common/base/arena.h"
#include "common/base/memory.h"

enum {
    PAGE_ENTRIES = 256 /* read in one transaction */
};

const struct database_kind journal_kind = {
    .file = "journal.db",
    .noun = "journal",
    .application_id = 0x46524E4A, /* FRNJ */
    .schema = "CREATE TABLE journal (id INTEGER PRIMARY KEY AUTOINCREMENT, time INTEGER NOT NULL,"
              " code TEXT NOT NULL, device TEXT NOT NULL, head TEXT NOT NULL, user TEXT NOT NULL,"
              " text TEXT NOT NULL, channel TEXT NOT NULL, value TEXT NOT NULL)",
};

struct journal_file {
    struct database *database;
};

struct journal_file *journal_file_open(const char *folder, bool to_write, struct error *error)
{
    struct database *database = database_open(folder, &journal_kind, to_write, error);
    if (!database)
        return NULL;
    struct journal_file *file = memory_new(1, sizeof *file);
    file->database = database;
    return file;
}

void journal_file_close(struct journal_file *file)
{
    if (file)
        database_close(file->database);
    free(file);
}

bool journal_file_add(struct journal_file *file, const struct journal_entry *entries, size_t count,
                      struct error *error)
{
    bool added = database_begin(file->database, error);
    for (size_t i = 0; added && i < count; i++) {
        const struct journal_entry *entry = &entries[i];
        added = database_run(
            file->database,
            "INSERT INTO journal (time, code, device, head, user, text, channel, value)"
            " VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            PARAMETERS({.integer = entry->time}, {.text = entry->code}, {.text = entry->device},
                       {.text = entry->head}, {.text = entry->user}, {.text = entry->text},
                       {.text = entry->channel ? entry->channel : ""},
                       {.text = entry->value ? entry->value : ""}),
            error);
    }
    return database_end(file->database, added, error);
}

static const char *copy_column(struct arena *arena, const struct query *query, int column)
{
    const char *text = query_text(query, column);
    return arena_copy(arena, text, strlen(text));
}

bool journal_file_read(struct journal_file *file, const char *device, int64_t *after,
                       journal_visitor *visit, void *context, struct error *error)
{
    size_t count;
    bool read;
    do {
        struct arena arena = {0};
        struct journal_entry *page = arena_new(&arena, PAGE_ENTRIES, sizeof *page);
        struct query query = query_start(
            file->database,
            "SELECT id, time, code, device, head, user, text, channel, value FROM journal"
            " WHERE id > ? ORDER BY id",
            PARAMETERS({.integer = *after}));
        for (count = 0; count < PAGE_ENTRIES && query_next(&query); count++)
            page[count] = (struct journal_entry){
                .id = query_integer(&query, 0),
                .time = query_integer(&query, 1),
                .code = copy_column(&arena, &query, 2),
                .device = copy_column(&arena, &query, 3),
                .head = copy_column(&arena, &query, 4),
                .user = copy_column(&arena, &query, 5),
                .text = copy_column(&arena, &query, 6),
                .channel = copy_column(&arena, &query, 7),
                .value = copy_column(&arena, &query, 8),
            };
        read = query_finish(&query, error);

        for (size_t i = 0; i < count; i++) {
            if (!device || strcmp(page[i].device, device) == 0)
                visit(&page[i], context);
            *after = page[i].id;
        }
        arena_free(&arena);
    } while (read && count == PAGE_ENTRIES);
    return read;
}
