/* What the readers of each part of the definitions share. Private to this folder. */
#ifndef COMMON_DEFINITIONS_LOADER_H
#define COMMON_DEFINITIONS_LOADER_H

#include "common/definitions/keys.h"

enum {
    LABEL_LENGTH_MAX = 1000
};

struct common_use {
    struct device *device;
    size_t channel;
    const struct node *source;
    bool has_unit, has_decimals; /* of its own */
};

struct loader {
    struct definitions *definitions;
    struct diagnostics diagnostics;
    struct key_reader reader;
    struct names head_names;
    size_t window_total;
    struct common_use *commons; /* to be resolved once every device is read */
    size_t common_count, common_capacity;
};

/* A head, device or channel, not yet read. */
struct entry {
    const char *name; /* in the definitions' arena */
    struct place place;
    const struct node *node;
};

/* The entries of one or more maps, in written order. Zero it to begin. */
struct entries {
    struct entry *items;
    size_t count, capacity;
    struct names names;
};

#define LOADER_ERROR(loader, ...) diagnostics_add(&(loader)->diagnostics, __VA_ARGS__)

/* Adds the map's entries, up to `limit` in all. Reports wrong and repeated names. */
void loader_gather(struct loader *loader, const struct node *map, const char *kind, size_t limit,
                   struct entries *entries);
void loader_free_entries(struct entries *entries);

/* The head that the key's value names, or NULL after reporting it. */
const struct head *loader_find_head(struct loader *loader, const char *key,
                                    const struct node *node);

/* `path` as seen from the folder of the file that holds `place`. */
const char *loader_resolve_path(struct loader *loader, const char *path, struct place place);

/* Reports that the key, which belongs under `owner`, was not given. Returns whether it was. */
bool loader_require(struct loader *loader, const struct key *key, const struct node *given,
                    const struct node *owner);

/* Reports the key if it was given: it has no meaning for `what`. */
void loader_forbid(struct loader *loader, const struct key *key, const struct node *given,
                   const char *what);

/*
 * The keys that give a Modbus address come first in a table, as ADDRESS_KEYS, so that the index
 * of each of the four tables is its number less one.
 */
enum {
    ADDRESS_MODICON = 4,
    ADDRESS_KEY_COUNT
};
/* clang-format off */
#define ADDRESS_KEYS \
    {.name = "coil"}, {.name = "discrete"}, {.name = "holding"}, {.name = "input"}, \
    {.name = "modicon"}
/* clang-format on */

/* The table and wire address of a value `width` registers long; TABLE_NONE after an error. */
enum table address_read(struct loader *loader, const struct node *const *given, struct place owner,
                        int base, int width, int *address);

void settings_read(struct loader *loader, const struct node *map);
void heads_read(struct loader *loader, const struct entries *entries);
void devices_read(struct loader *loader, const struct entries *entries);
void channels_read(struct loader *loader, struct device *device, const struct node *map,
                   const struct node *groups, const struct head *default_head, bool head_was_named);

/* Once every device is read: links `common` channels, and orders each device's channels. */
void dependencies_resolve(struct loader *loader, const struct names *device_names);

/* Finds or adds the line with `wanted`'s endpoint, and reports settings that disagree. */
const struct line *lines_share(struct loader *loader, const struct line *wanted);

#endif
