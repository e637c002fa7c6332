/* A channel's keys `thresholds` and `sliding`. */
#include "common/base/moment.h"
#include "common/definitions/channels/channel_reader.h"

enum {
    THRESHOLDS_MAX = 16
};

struct written {
    struct threshold threshold;
    double deadband;
};

enum {
    ABOVE,
    BELOW,
    CONFIRM,
    DELAY,
    DEADBAND,
    PRIORITY,
    KEY_COUNT
};

#define FIELD(name) .offset = offsetof(struct written, name)

static const struct key keys[KEY_COUNT + 1] = {
    [ABOVE] = {"above", KEY_NUMBER, FIELD(threshold.level)},
    [BELOW] = {"below", KEY_NUMBER, FIELD(threshold.level)},
    [CONFIRM] = {"confirm", KEY_INTEGER, FIELD(threshold.confirm), "1", 1, 1000000},
    [DELAY] = {"delay", KEY_DURATION, FIELD(threshold.delay), .max = 366 * DAY},
    [DEADBAND] = {"deadband", KEY_NUMBER, FIELD(deadband), "0"},
    [PRIORITY] = {"priority", KEY_CHOICE, FIELD(threshold.priority), "medium",
                  .choices = priority_names},
};

static struct threshold read_threshold(struct loader *loader, const struct entry *entry)
{
    struct written written = {.threshold.name = entry->name};
    struct threshold *threshold = &written.threshold;
    const struct node *given[KEY_COUNT];
    bool sound = keys_read(&loader->reader, entry->node, keys, &written, given);

    if (given[ABOVE] && given[BELOW])
        LOADER_ERROR(loader, given[BELOW]->place,
                     "the threshold %s has both 'above' and 'below'; make it two thresholds",
                     entry->name);
    else if (sound && !given[ABOVE] && !given[BELOW])
        LOADER_ERROR(loader, entry->place, "the threshold %s needs 'above' or 'below'",
                     entry->name);
    if (given[DEADBAND] && written.deadband < 0)
        keys_refuse(&loader->reader, "deadband", given[DEADBAND], "a number that is not negative");

    /* In decimal: a reading of 0.2 is back by 0.1 from 0.3, though 0.3 - 0.1 < 0.2 in binary. */
    threshold->above = given[ABOVE] != NULL;
    threshold->release = decimal_scale(decimal_from_double(written.deadband),
                                       decimal_from_integer(threshold->above ? -1 : 1),
                                       decimal_from_double(threshold->level));
    return *threshold;
}

static void read_fixed(struct loader *loader, struct channel *channel, const struct node *map)
{
    for (size_t i = 0; map->kind == NODE_MAP && i < map->count; i++) {
        if (node_value(map, i)->kind == NODE_SCALAR) {
            LOADER_ERROR(loader, node_key(map, i)->place,
                         "each threshold needs a name and its keys, as in hot: {above: 350}");
            return;
        }
    }
    struct entries entries = {0};
    loader_gather(loader, map, "threshold", THRESHOLDS_MAX, &entries);
    struct threshold *thresholds =
        arena_new(&loader->definitions->arena, entries.count, sizeof *thresholds);
    for (size_t i = 0; i < entries.count; i++)
        thresholds[i] = read_threshold(loader, &entries.items[i]);
    channel->thresholds = thresholds;
    channel->threshold_count = entries.count;
    loader_free_entries(&entries);
}

void thresholds_read(struct channel_reader *reader)
{
    if (reader->given[THRESHOLDS])
        read_fixed(reader->loader, &reader->channel, reader->given[THRESHOLDS]);
    if (reader->given[SLIDING])
        channel_read_margin(reader, "sliding", reader->given[SLIDING], &reader->channel.sliding);
}
