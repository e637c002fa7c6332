/* The top-level key `frontal`. */
#include "common/base/moment.h"
#include "common/definitions/loader.h"
#include "common/text/size.h"
#include "common/text/zone.h"

enum {
    PRIORITY,
    CPUS,
    TIMEZONE,
    RETENTION,
    KEY_COUNT
};

#define FIELD(name) .offset = offsetof(struct settings, name)

static const struct key keys[KEY_COUNT + 1] = {
    /* Below the kernel's interrupt threads, at 50, which carry our frames. */
    [PRIORITY] = {"priority", KEY_INTEGER, FIELD(priority), "40", 6, 99, NULL},
    [CPUS] = {.name = "cpus"},
    [TIMEZONE] = {"timezone", KEY_TEXT, FIELD(timezone), "", 0, 100, NULL},
    [RETENTION] = {.name = "retention"},
};

static void read_cpus(struct loader *loader, const struct node *node, uint64_t *cpus)
{
    static const struct key key = {.name = "cpus", .type = KEY_INTEGER, .max = 63};
    for (size_t i = 0; i < node_item_count(node); i++) {
        int cpu;
        if (keys_read_value(&loader->reader, &key, node_item(node, i), &cpu))
            *cpus |= UINT64_C(1) << cpu;
    }
}

static void read_size(struct loader *loader, const char *name, const struct node *node,
                      uint64_t *size)
{
    /* Below this, an empty archive and a few blocks would not fit. */
    const uint64_t least = 1000000;
    if (node && (node->kind != NODE_SCALAR || !size_parse(node->text, size) || *size < least))
        keys_refuse(&loader->reader, name, node,
                    "a size of 1MB at least, with its unit (" SIZE_UNITS ")");
}

static void read_retention(struct loader *loader, const struct node *map,
                           struct retention *retention)
{
    enum {
        AGE,
        SIZE,
        LOW_SPACE,
        COUNT
    };
    static const struct key retention_keys[COUNT + 1] = {
        [AGE] = {"age", KEY_DURATION, offsetof(struct retention, age), NULL, SECOND, 36500 * DAY,
                 NULL},
        [SIZE] = {.name = "size"},
        [LOW_SPACE] = {.name = "low_space"},
    };
    const struct node *given[COUNT];
    if (map->kind == NODE_SCALAR) {
        keys_read_value(&loader->reader, &retention_keys[AGE], map, &retention->age);
        return;
    }
    keys_read(&loader->reader, map, retention_keys, retention, given);
    read_size(loader, "size", given[SIZE], &retention->size);
    read_size(loader, "low_space", given[LOW_SPACE], &retention->low_space);
}

void settings_read(struct loader *loader, const struct node *map)
{
    struct settings *settings = &loader->definitions->settings;
    const struct node *given[KEY_COUNT];

    diagnostics_about(&loader->diagnostics, "frontal", NULL, NULL);
    keys_read(&loader->reader, map, keys, settings, given);
    if (given[CPUS])
        read_cpus(loader, given[CPUS], &settings->cpus);
    if (given[RETENTION])
        read_retention(loader, given[RETENTION], &settings->retention);
    if (*settings->timezone && !zone_exists(settings->timezone))
        keys_refuse(&loader->reader, "timezone", given[TIMEZONE],
                    "a zone that this system knows, such as Europe/Paris");
}
