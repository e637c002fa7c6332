/* A channel's key `collectron`, and a device's `collectron_groups`. */
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/definitions/channels/channel_reader.h"

enum {
    CURRENT,
    CHARGE,
    RHO,
    WEIGHT,
    GEO,
    GAMMA,
    KEY_COUNT
};

static const struct key keys[KEY_COUNT + 1] = {
    [CURRENT] = {.name = "current"},
    [CHARGE] = {.name = "charge"},
    [RHO] = {"rho", KEY_NUMBER, .offset = offsetof(struct collectron, rho)},
    [WEIGHT] = {.name = "weight"},
    [GEO] = {.name = "geo"},
    [GAMMA] = {"gamma", KEY_NUMBER, .offset = offsetof(struct collectron, gamma)},
};

void collectron_read(struct channel_reader *reader, const struct node *map)
{
    struct loader *loader = reader->loader;
    struct collectron *collectron = &reader->channel.derivation.collectron;
    const struct node *given[KEY_COUNT];
    if (!keys_read(&loader->reader, map, keys, collectron, given))
        return;

    for (int key = CURRENT; key <= CHARGE; key++) {
        size_t index;
        if (loader_require(loader, &keys[key], given[key], map) &&
            channel_find(reader, keys[key].name, given[key], &index))
            channel_add_inputs(reader, &reader->channel, &index, 1);
    }
    if (loader_require(loader, &keys[RHO], given[RHO], map) && collectron->rho < 0)
        keys_refuse(&loader->reader, "rho", given[RHO], "a number that is not negative");

    collectron->near_core = !given[WEIGHT];
    if (given[WEIGHT]) {
        channel_read_positive(reader, "weight", given[WEIGHT], &collectron->weight);
        for (int key = GEO; key <= GAMMA; key++)
            loader_forbid(loader, &keys[key], given[key], "a collectron that has a 'weight'");
    } else if (given[GEO]) {
        channel_read_positive(reader, "geo", given[GEO], &collectron->geo);
    } else {
        LOADER_ERROR(loader, map->place,
                     "a collectron needs its 'weight' or, close to the core, 'geo' and 'gamma'");
    }
}

enum {
    MEAN_FLUX,
    FUEL_FLUX,
    FISSILE_POWER,
    TOTAL_POWER,
    WEIGHTS, /* these four give the four above */
    FM,
    PF,
    PT,
    PT_ABSOLUTE,
    GROUP_KEY_COUNT,
    GROUP_SIZE = WEIGHTS
};

struct group {
    double factors[GROUP_SIZE];
    bool absolute;
};

#define FIELD(name) .offset = offsetof(struct group, name)

static const struct key group_keys[GROUP_KEY_COUNT + 1] = {
    [MEAN_FLUX] = {.name = "mean_flux"},
    [FUEL_FLUX] = {.name = "fuel_flux"},
    [FISSILE_POWER] = {.name = "fissile_power"},
    [TOTAL_POWER] = {.name = "total_power"},
    [WEIGHTS] = {.name = "weights"},
    [FM] = {"fm", KEY_NUMBER, FIELD(factors[FUEL_FLUX])},
    [PF] = {"pf", KEY_NUMBER, FIELD(factors[FISSILE_POWER])},
    [PT] = {"pt", KEY_NUMBER, FIELD(factors[TOTAL_POWER])},
    [PT_ABSOLUTE] = {"pt_absolute", KEY_BOOLEAN, FIELD(absolute), "false"},
};

/* One of a group's channels is written as its name, as a channel's keys, or not at all. */
static void add_entry(struct channel_reader *reader, const struct node *group, int key,
                      const struct node *given)
{
    static const struct node no_keys = {.kind = NODE_NULL};
    struct node name = {.place = group->place, .kind = NODE_SCALAR};
    const struct node *items[2] = {&name, &no_keys};

    name.text = arena_printf(&reader->loader->definitions->arena, "%.100s_%s", group->text,
                             group_keys[key].name);
    if (given && given->kind == NODE_SCALAR)
        items[0] = given;
    else if (given)
        items[1] = given;
    for (size_t i = 0; given && given->kind == NODE_MAP && i < given->count; i++) {
        if (strcasecmp(node_key(given, i)->text, "name") != 0)
            continue;
        if (node_value(given, i)->kind == NODE_SCALAR)
            items[0] = node_value(given, i);
        else
            keys_refuse(&reader->loader->reader, "name", node_value(given, i), "a name");
    }
    const struct node map = {.kind = NODE_MAP, .count = 1, .items = items};
    loader_gather(reader->loader, &map, "channel", DEVICE_CHANNELS_MAX, &reader->entries);
}

void collectron_groups_name(struct channel_reader *reader, const struct node *map)
{
    struct loader *loader = reader->loader;
    struct entries groups = {0};
    loader_gather(loader, map, "collectron_group", DEVICE_CHANNELS_MAX / GROUP_SIZE, &groups);

    for (size_t i = 0; i < groups.count; i++) {
        const struct entry *entry = &groups.items[i];
        const struct node name = {.place = entry->place, .kind = NODE_SCALAR, .text = entry->name};
        const struct node *given[GROUP_KEY_COUNT];
        struct group group;
        diagnostics_about(&loader->diagnostics, "collectron group", reader->device->name,
                          entry->name);
        bool sound = keys_read(&loader->reader, entry->node, group_keys, &group, given);
        for (int key = 0; key < GROUP_SIZE; key++) {
            if (sound)
                loader_require(loader, &group_keys[WEIGHTS + key], given[WEIGHTS + key], &name);
            add_entry(reader, &name, key, given[key]);
        }
    }
    loader_free_entries(&groups);
}

/* The channel's own inputs, a cold junction at most, stay last. */
static void set_terms(struct channel_reader *reader, struct channel *channel, const size_t *inputs,
                      const double *weights, size_t count)
{
    double *copy = arena_new(&reader->loader->definitions->arena, count, sizeof *copy);
    const size_t *own = channel->inputs;
    size_t own_count = channel->input_count;
    channel->derivation.group.weights = memcpy(copy, weights, count * sizeof *copy);
    channel->derivation.group.count = count;
    channel->input_count = 0;
    channel_add_inputs(reader, channel, inputs, count);
    channel_add_inputs(reader, channel, own, own_count);
}

static void read_weights(struct channel_reader *reader, struct channel *mean,
                         const struct node *map)
{
    static const struct key key = {.name = "weights", .type = KEY_NUMBER};
    if (map->kind != NODE_MAP || map->count == 0) {
        keys_refuse(&reader->loader->reader, "weights", map,
                    "each flux channel with its weight, as in {f1: 0.5, f2: 0.5}");
        return;
    }
    struct entries entries = {0};
    loader_gather(reader->loader, map, "flux channel", DEVICE_CHANNELS_MAX, &entries);
    size_t *inputs = memory_new(entries.count, sizeof *inputs), count = 0;
    double *weights = memory_new(entries.count, sizeof *weights);
    for (size_t i = 0; i < entries.count; i++) {
        const struct entry *entry = &entries.items[i];
        const struct node name = {.place = entry->place, .kind = NODE_SCALAR, .text = entry->name};
        count += channel_find(reader, "flux", &name, &inputs[count]) &&
                 keys_read_value(&reader->loader->reader, &key, entry->node, &weights[count]);
    }
    set_terms(reader, mean, inputs, weights, count);
    free(inputs);
    free(weights);
    loader_free_entries(&entries);
}

void collectron_groups_link(struct channel_reader *reader, const struct node *map, size_t first)
{
    struct loader *loader = reader->loader;
    struct device *device = reader->device;
    /* A name was refused, and reported. */
    if (map->kind != NODE_MAP || device->channel_count - first != GROUP_SIZE * (size_t)map->count)
        return;

    for (size_t i = 0; i < map->count; i++, first += GROUP_SIZE) {
        const struct node *given[GROUP_KEY_COUNT];
        struct group group = {0};
        diagnostics_about(&loader->diagnostics, "collectron group", device->name,
                          node_key(map, i)->text);
        keys_read(&loader->reader, node_value(map, i), group_keys, &group, given);
        if (given[WEIGHTS])
            read_weights(reader, &device->channels[first], given[WEIGHTS]);
        if (group.absolute) {
            device->channels[first + TOTAL_POWER].derivation.group.constant =
                group.factors[TOTAL_POWER];
            group.factors[TOTAL_POWER] = 1;
        }
        for (size_t key = FUEL_FLUX; key < GROUP_SIZE; key++) {
            size_t previous = first + key - 1;
            set_terms(reader, &device->channels[first + key], &previous, &group.factors[key], 1);
        }
    }
}
