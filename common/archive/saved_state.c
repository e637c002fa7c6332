#include "common/archive/saved_state.h"

#include <stdlib.h>

#include "common/archive/database.h"
#include "common/base/memory.h"

const struct database_kind state_kind = {
    .file = "state.db",
    .noun = "saved state",
    .application_id = 0x46524E53, /* FRNS */
    .schema = "CREATE TABLE state (kind TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL,"
              " PRIMARY KEY (kind, name)) WITHOUT ROWID",
};

struct saved_state {
    struct database *database;
};

struct saved_state *saved_state_open(const char *folder, struct error *error)
{
    struct database *database = database_open(folder, &state_kind, true, error);
    if (!database)
        return NULL;
    struct saved_state *state = memory_new(1, sizeof *state);
    state->database = database;
    return state;
}

void saved_state_close(struct saved_state *state)
{
    if (state)
        database_close(state->database);
    free(state);
}

bool saved_state_get(struct saved_state *state, const char *kind, const char *name,
                     struct buffer *value, struct error *error)
{
    struct query query =
        query_start(state->database, "SELECT value FROM state WHERE kind = ? AND name = ?",
                    PARAMETERS({.text = kind}, {.text = name}));
    if (query_next(&query))
        buffer_add_text(value, query_text(&query, 0));
    return query_finish(&query, error);
}

bool saved_state_set(struct saved_state *state, const char *kind, const char *name,
                     const char *value, struct error *error)
{
    return database_run(state->database,
                        value ? "REPLACE INTO state (kind, name, value) VALUES (?, ?, ?)"
                              : "DELETE FROM state WHERE kind = ? AND name = ?",
                        PARAMETERS({.text = kind}, {.text = name}, {.text = value}), error);
}

bool saved_state_begin(struct saved_state *state, struct error *error)
{
    return database_begin(state->database, error);
}

bool saved_state_end(struct saved_state *state, bool succeeded, struct error *error)
{
    return database_end(state->database, succeeded, error);
}
