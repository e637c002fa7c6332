#include "common/archive/saved_state.h"

#include <stdlib.h>
#include <string.h>

#include "common/archive/database.h"
#include "common/base/memory.h"

const struct database_kind state_kind = {
    .file = "state.db",
    .noun = "saved state",
    .application_id = 0x46524E53, /* FRNS */
    .schema = "CREATE TABLE state (kind TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL,"
              " PRIMARY KEY (kind, name)) WITHOUT ROWID",
};

/* A set that the disk has not taken yet. */
struct owed {
    char *kind, *name, *value;
};

struct saved_state {
    struct database *database;
    bool in_transaction;
    struct owed *owed;
    size_t owed_count, owed_capacity;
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

static void forget_owed(struct saved_state *state)
{
    while (state->owed_count > 0) {
        const struct owed *owed = &state->owed[--state->owed_count];
        free(owed->kind);
        free(owed->name);
        free(owed->value);
    }
}

void saved_state_close(struct saved_state *state)
{
    if (!state)
        return;
    saved_state_retry(state);
    forget_owed(state);
    free(state->owed);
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

static bool write_entry(struct saved_state *state, const char *kind, const char *name,
                        const char *value, struct error *error)
{
    return database_run(state->database,
                        value ? "REPLACE INTO state (kind, name, value) VALUES (?, ?, ?)"
                              : "DELETE FROM state WHERE kind = ? AND name = ?",
                        PARAMETERS({.text = kind}, {.text = name}, {.text = value}), error);
}

static bool write_owed(struct saved_state *state, struct error *error)
{
    bool written = database_begin(state->database, error);
    for (size_t i = 0; written && i < state->owed_count; i++)
        written = write_entry(state, state->owed[i].kind, state->owed[i].name, state->owed[i].value,
                              error);
    written = database_end(state->database, written, error);
    if (written)
        forget_owed(state);
    return written;
}

bool saved_state_set(struct saved_state *state, const char *kind, const char *name,
                     const char *value, struct error *error)
{
    if (state->in_transaction)
        return write_entry(state, kind, name, value, error);

    size_t i = 0;
    while (i < state->owed_count &&
           (strcmp(state->owed[i].kind, kind) != 0 || strcmp(state->owed[i].name, name) != 0))
        i++;
    if (i == state->owed_count) {
        state->owed = memory_grow(state->owed, &state->owed_capacity, ++state->owed_count,
                                  sizeof *state->owed);
        state->owed[i] = (struct owed){memory_copy_text(kind), memory_copy_text(name), NULL};
    }
    free(state->owed[i].value);
    state->owed[i].value = value ? memory_copy_text(value) : NULL;
    return write_owed(state, error);
}

void saved_state_retry(struct saved_state *state)
{
    struct error ignored; /* saved_state_set has reported it */
    if (state->owed_count > 0)
        write_owed(state, &ignored);
}

bool saved_state_begin(struct saved_state *state, struct error *error)
{
    state->in_transaction = true;
    return database_begin(state->database, error);
}

bool saved_state_end(struct saved_state *state, bool succeeded, struct error *error)
{
    state->in_transaction = false;
    return database_end(state->database, succeeded, error);
}
