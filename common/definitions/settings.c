/* The top-level key `frontal`. */
#include "common/definitions/loader.h"
#include "common/text/timestamp.h"

enum {
    PRIORITY,
    CPUS,
    TIMEZONE,
    KEY_COUNT
};

#define FIELD(name) .offset = offsetof(struct settings, name)

static const struct key keys[KEY_COUNT + 1] = {
    /* Below the kernel's interrupt threads, at 50, which carry our frames. */
    [PRIORITY] = {"priority", KEY_INTEGER, FIELD(priority), "40", 6, 99, NULL},
    [CPUS] = {.name = "cpus"},
    [TIMEZONE] = {"timezone", KEY_TEXT, FIELD(timezone), "", 0, 100, NULL},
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

void settings_read(struct loader *loader, const struct node *map)
{
    struct settings *settings = &loader->definitions->settings;
    const struct node *given[KEY_COUNT];

    diagnostics_about(&loader->diagnostics, "frontal", NULL, NULL);
    keys_read(&loader->reader, map, keys, settings, given);
    if (given[CPUS])
        read_cpus(loader, given[CPUS], &settings->cpus);
    if (*settings->timezone && !timestamp_zone_exists(settings->timezone))
        keys_refuse(&loader->reader, "timezone", given[TIMEZONE],
                    "a zone that this system knows, such as Europe/Paris");
}
