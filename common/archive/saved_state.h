/* What must survive a restart, such as a device that an operator stopped. */
#ifndef COMMON_ARCHIVE_SAVED_STATE_H
#define COMMON_ARCHIVE_SAVED_STATE_H

#include "common/base/buffer.h"
#include "common/base/error.h"

extern const struct database_kind state_kind;

struct saved_state;

struct saved_state *saved_state_open(const char *folder, struct error *error);
void saved_state_close(struct saved_state *state);

/* Appends the value kept for (`kind`, `name`) to `value`; nothing when there is none. */
bool saved_state_get(struct saved_state *state, const char *kind, const char *name,
                     struct buffer *value, struct error *error);

/*
 * On stable storage once it returns true. A NULL value forgets the entry. A lone set that fails is
 * tried again by the next, by saved_state_retry and at closing.
 */
bool saved_state_set(struct saved_state *state, const char *kind, const char *name,
                     const char *value, struct error *error);
void saved_state_retry(struct saved_state *state);

/* The sets between these two reach stable storage together, at the end, if all `succeeded`. */
bool saved_state_begin(struct saved_state *state, struct error *error);
bool saved_state_end(struct saved_state *state, bool succeeded, struct error *error);

#endif
