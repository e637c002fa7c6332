/* The archive's table of layouts: which channels its blocks hold. It has a spare copy. */
#ifndef COMMON_ARCHIVE_LAYOUTS_H
#define COMMON_ARCHIVE_LAYOUTS_H

#include "common/archive/database.h"
#include "common/base/arena.h"
#include "common/vector/vector.h"

/* Those loaded so far. Zeroed, it is empty and ready. */
struct layouts {
    struct arena arena;
    struct loaded_layout *loaded;
    bool damaged; /* set by layouts_load_all: a copy has a damaged row, or lacks one */
};

/* Whether the format can describe it. */
bool layouts_accept(const struct layout *layout, struct error *error);

/* The id of an equal layout, which is added if there is none. */
bool layouts_store(struct database *database, const struct layout *layout, int64_t *id,
                   struct error *error);

/* Gives NULL for one that is damaged in both copies. The others last until layouts_free. */
bool layouts_load(struct layouts *layouts, struct database *database, int64_t id,
                  const struct layout **layout, struct error *error);

/* Loads every layout that is sound in either copy. */
bool layouts_load_all(struct layouts *layouts, struct database *database, struct error *error);

/* Adds those loaded to empty tables, under their ids. */
bool layouts_store_loaded(const struct layouts *layouts, struct database *database,
                          struct error *error);
void layouts_free(struct layouts *layouts);

#endif
