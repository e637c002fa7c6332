/* The keys that make a channel a derived one. */
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/definitions/channels/channel_reader.h"
#include "common/processing/formula.h"

enum {
    WINDOW_MAX = 100000,
    WINDOW_TOTAL_MAX = 10000000 /* the frontal locks eight bytes for each */
};

static bool read_number(struct channel_reader *reader, const char *name, const struct node *node,
                        double *value)
{
    const struct key key = {.name = name, .type = KEY_NUMBER};
    return node && keys_read_value(&reader->loader->reader, &key, node, value);
}

static void read_input(struct channel_reader *reader, const char *key, const struct node *node)
{
    size_t index;
    if (channel_find(reader, key, node, &index))
        channel_add_inputs(reader, &reader->channel, &index, 1);
}

static void read_parameter(struct channel_reader *reader, const struct node *node)
{
    struct channel *channel = &reader->channel;
    double *value = &channel->derivation.parameter;
    if (read_number(reader, "parameter", node, value) &&
        (*value < channel->low || *value > channel->high))
        keys_refuse(&reader->loader->reader, "parameter", node, "a value within its 'limits'");
}

static void note_common(struct channel_reader *reader, const struct node *node)
{
    struct loader *loader = reader->loader;
    const struct node *const *given = reader->given;
    if (node->kind != NODE_SCALAR || !strchr(node->text, '.')) {
        keys_refuse(&loader->reader, "common", node, "a device and its channel, as in furnace.t1");
        return;
    }
    loader->commons = memory_grow(loader->commons, &loader->common_capacity,
                                  loader->common_count + 1, sizeof *loader->commons);
    loader->commons[loader->common_count++] = (struct common_use){
        .device = reader->device,
        .channel = (size_t)names_find(&reader->entries.names, reader->channel.name),
        .source = node,
        .has_unit = given[UNIT] || given[LAW],
        .has_decimals = given[DECIMALS] || given[RESOLUTION] || given[LAW],
    };
}

static void read_mean(struct channel_reader *reader, const struct node *node)
{
    static const struct key key = {"window", KEY_INTEGER, .min = 1, .max = WINDOW_MAX};
    struct loader *loader = reader->loader;
    const struct node *given = reader->given[WINDOW];
    int *window = &reader->channel.derivation.window;

    read_input(reader, "mean", node);
    if (!given && reader->sound)
        LOADER_ERROR(loader, reader->channel.place,
                     "a mean needs its 'window', a number of values");
    if (!given || !keys_read_value(&loader->reader, &key, given, window))
        return;
    loader->window_total += (size_t)*window;
    if (loader->window_total > WINDOW_TOTAL_MAX)
        LOADER_ERROR(loader, given->place,
                     "more than the limit of %d values in all windows together", WINDOW_TOTAL_MAX);
}

static void read_integral(struct channel_reader *reader, const struct node *node)
{
    union derivation *derivation = &reader->channel.derivation;
    derivation->integral.factor = 1;
    read_input(reader, "integral", node);
    read_number(reader, "factor", reader->given[FACTOR], &derivation->integral.factor);
    read_number(reader, "initial", reader->given[INITIAL], &derivation->integral.initial);
}

static void read_formula(struct channel_reader *reader, const struct node *node)
{
    static const struct key key = {"formula", KEY_TEXT, .max = FORMULA_LENGTH_MAX};
    struct channel *channel = &reader->channel;
    if (!keys_read_value(&reader->loader->reader, &key, node, &channel->derivation.formula))
        return;

    struct error error;
    struct formula *formula =
        formula_create(channel->derivation.formula, &reader->entries.names, &error);
    if (!formula) {
        CHANNEL_ERROR(reader, node->place, "in its formula, %s", error.text);
        return;
    }
    size_t count;
    const struct formula_input *inputs = formula_inputs(formula, &count);
    size_t *indexes = memory_new(count, sizeof *indexes);
    for (size_t i = 0; i < count; i++)
        indexes[i] = inputs[i].index;
    channel_add_inputs(reader, channel, indexes, count);
    free(indexes);
    formula_destroy(formula);
}

static void read_computed(struct channel_reader *reader, const struct node *node)
{
    static const struct key key = {.name = "computed", .type = KEY_BOOLEAN};
    bool computed;
    if (node->kind == NODE_LIST) {
        for (size_t i = 0; i < node->count && i < DEVICE_CHANNELS_MAX; i++)
            read_input(reader, "input", node->items[i]);
    } else if (keys_read_value(&reader->loader->reader, &key, node, &computed) && !computed) {
        keys_refuse(&reader->loader->reader, "computed", node, "true, or the list of its inputs");
    }
}

void derived_read(struct channel_reader *reader)
{
    static void (*const readers[])(struct channel_reader *, const struct node *) = {
        [CHANNEL_PARAMETER] = read_parameter, [CHANNEL_COMMON] = note_common,
        [CHANNEL_MEAN] = read_mean,           [CHANNEL_INTEGRAL] = read_integral,
        [CHANNEL_FORMULA] = read_formula,     [CHANNEL_COLLECTRON] = collectron_read,
        [CHANNEL_COMPUTED] = read_computed,
    };
    enum channel_kind kind = reader->channel.kind;
    reader->channel.head = NULL;
    if (kind != CHANNEL_GROUP)
        readers[kind](reader, reader->given[PARAMETER + kind - CHANNEL_PARAMETER]);
}
