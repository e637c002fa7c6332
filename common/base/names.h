/* Finds a thing's index from its name. A zeroed table is empty; names are not copied. */
#ifndef COMMON_BASE_NAMES_H
#define COMMON_BASE_NAMES_H

#include <stddef.h>

struct names {
    struct names_entry *entries;
    size_t count, capacity;
};

/* The index stored under `name`, or -1. */
int names_find(const struct names *names, const char *name);

/* Stores `index` unless the name is taken. Returns the index that the name now has. */
int names_add(struct names *names, const char *name, int index);
void names_free(struct names *names);

/* Each name in turn, in no order, then NULL. `cursor` begins at 0. */
const char *names_next(const struct names *names, size_t *cursor);

#endif
