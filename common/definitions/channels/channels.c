/* A device's key `channels`, and the keys that every kind of channel has. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/definitions/channels/channel_reader.h"
#include "common/text/nearest.h"

#define FIELD(name) .offset = offsetof(struct channel_reader, name)

static const struct key keys[CHANNEL_KEY_COUNT + 1] = {
    ADDRESS_KEYS,
    [TYPE] = {"type", KEY_CHOICE, FIELD(channel.type), "uint16", .choices = type_names},
    [LENGTH] = {"length", KEY_INTEGER, FIELD(channel.width), .min = 1, .max = 125},
    [BIT] = {"bit", KEY_INTEGER, FIELD(channel.bit), .max = 63},
    [ORDER] = {"order", KEY_CHOICE, FIELD(channel.order), .choices = order_names},
    [EXPONENT] = {.name = "exponent"},
    [RELAY] = {"relay", KEY_INTEGER, FIELD(channel.relay), .max = 999},
    [RANGE] = {"range", KEY_CHOICE, FIELD(channel.range), "10V", .choices = range_names},
    [HEAD] = {.name = "head"},
    [INVALID] = {.name = "invalid"},
    [SCALE] = {"scale", KEY_NUMBER, FIELD(scale), "1"},
    [OFFSET] = {"offset", KEY_NUMBER, FIELD(offset), "0"},
    [LAW] = {.name = "law"},
    [COLD_JUNCTION] = {.name = "cold_junction"},
    [SMOOTH] = {.name = "smooth"},
    [RESOLUTION] = {.name = "resolution"},
    [DECIMALS] = {"decimals", KEY_INTEGER, FIELD(channel.decimals), .max = DECIMALS_MAX},
    [LIMITS] = {.name = "limits"},
    [THRESHOLDS] = {.name = "thresholds"},
    [SLIDING] = {.name = "sliding"},
    [UNIT] = {"unit", KEY_TEXT, FIELD(channel.unit), "", .max = NAME_LENGTH_MAX},
    [LABEL] = {"label", KEY_TEXT, FIELD(channel.label), "", .max = LABEL_LENGTH_MAX},
    [PARAMETER] = {.name = "parameter"},
    [COMMON] = {.name = "common"},
    [MEAN] = {.name = "mean"},
    [INTEGRAL] = {.name = "integral"},
    [FORMULA] = {.name = "formula"},
    [COLLECTRON] = {.name = "collectron"},
    [COMPUTED] = {.name = "computed"},
    [WINDOW] = {.name = "window"},
    [FACTOR] = {.name = "factor"},
    [INITIAL] = {.name = "initial"},
    [NAME] = {.name = "name"},
};

void channel_forbid(struct channel_reader *reader, int first, int last, const char *what)
{
    for (int i = first; i <= last; i++)
        loader_forbid(reader->loader, &keys[i], reader->given[i], what);
}

bool channel_find(struct channel_reader *reader, const char *key, const struct node *node,
                  size_t *index)
{
    const struct entries *entries = &reader->entries;
    if (node->kind != NODE_SCALAR)
        return keys_refuse(&reader->loader->reader, key, node, "the name of a channel");
    int found = names_find(&entries->names, node->text);
    if (found >= 0) {
        *index = (size_t)found;
        return true;
    }
    struct nearest nearest = {.wanted = node->text};
    for (size_t i = 0; i < entries->count && !diagnostics_full(&reader->loader->diagnostics); i++)
        nearest_offer(&nearest, entries->items[i].name);
    CHANNEL_ERROR(
        reader, node->place, "its %s '%.100s' is not a channel of this device%s", key, node->text,
        strchr(node->text, '.') ? "; bring it in with a 'common' channel" : nearest_hint(&nearest));
    return false;
}

void channel_add_inputs(struct channel_reader *reader, struct channel *channel,
                        const size_t *inputs, size_t count)
{
    size_t had = channel->input_count;
    size_t *all = arena_new(&reader->loader->definitions->arena, had + count, sizeof *all);
    for (size_t i = 0; i < had + count; i++)
        all[i] = i < had ? channel->inputs[i] : inputs[i - had];
    channel->inputs = all;
    channel->input_count += count;
}

bool channel_read_positive(struct channel_reader *reader, const char *key, const struct node *node,
                           double *value)
{
    return (node->kind == NODE_SCALAR && number_parse(node->text, value) && *value > 0) ||
           keys_refuse(&reader->loader->reader, key, node, "a number above 0");
}

void channel_read_margin(struct channel_reader *reader, const char *key, const struct node *node,
                         struct margin *margin)
{
    char text[64] = "";
    if (node->kind == NODE_SCALAR && strlen(node->text) < sizeof text)
        memcpy(text, node->text, strlen(node->text));
    size_t length = strlen(text);
    margin->relative = length > 0 && text[length - 1] == '%';
    if (margin->relative)
        text[length - (length > 1 && text[length - 2] == ' ' ? 2 : 1)] = '\0';

    margin->given = number_parse(text, &margin->size) && margin->size >= 0;
    if (!margin->given)
        keys_refuse(&reader->loader->reader, key, node,
                    "a number or a percentage that is not negative, such as 0.5 or 2%");
    else if (margin->relative)
        margin->size /= 100;
}

static void read_limits(struct loader *loader, struct channel *channel, const struct node *node)
{
    static const struct key bound = {.name = "limits", .type = KEY_NUMBER};
    if (node->kind != NODE_LIST)
        keys_refuse(&loader->reader, "limits", node, "two numbers, as in [0, 100]");
    else if (node->count != 2)
        LOADER_ERROR(loader, node->place, "'limits' needs two numbers, as in [0, 99.5], but has %u",
                     node->count);
    else if (keys_read_value(&loader->reader, &bound, node->items[0], &channel->low) &&
             keys_read_value(&loader->reader, &bound, node->items[1], &channel->high) &&
             channel->low > channel->high)
        LOADER_ERROR(loader, node->place, "'limits' needs the low one first");
}

/* Settles the channel's kind, and reports the keys of the other kinds. */
static void choose_kind(struct channel_reader *reader)
{
    struct channel *channel = &reader->channel;
    for (int key = PARAMETER; key <= COMPUTED && channel->kind == CHANNEL_MEASURED; key++)
        if (reader->given[key])
            channel->kind = (enum channel_kind)(CHANNEL_PARAMETER + key - PARAMETER);
    /* What was misspelt may be the very key that gives the kind. */
    if (channel->kind == CHANNEL_MEASURED && !reader->sound)
        return;

    char what[48];
    snprintf(what, sizeof what, "%s %s channel", channel->kind == CHANNEL_INTEGRAL ? "an" : "a",
             channel_kind_names[channel->kind]);
    for (int key = PARAMETER; key <= COMPUTED; key++)
        if (key - PARAMETER != (int)channel->kind - CHANNEL_PARAMETER)
            channel_forbid(reader, key, key, what);
    if (channel->kind != CHANNEL_MEASURED)
        channel_forbid(reader, 0, OFFSET, what);
    if (channel->kind == CHANNEL_PARAMETER || channel->kind == CHANNEL_INTEGRAL)
        channel_forbid(reader, LAW, SMOOTH, what);
    if (channel->kind != CHANNEL_MEAN)
        channel_forbid(reader, WINDOW, WINDOW, what);
    if (channel->kind != CHANNEL_INTEGRAL)
        channel_forbid(reader, FACTOR, INITIAL, what);
    if (channel->kind != CHANNEL_GROUP)
        channel_forbid(reader, NAME, NAME, "a channel, which is named by its key; use 'label'");
}

static void read_channel(struct channel_reader *reader, const struct node *map)
{
    reader->sound = keys_read(&reader->loader->reader, map, keys, reader, reader->given);
    choose_kind(reader);
    if (reader->given[LIMITS])
        read_limits(reader->loader, &reader->channel, reader->given[LIMITS]);
    if (reader->channel.kind == CHANNEL_MEASURED)
        measured_read(reader);
    else
        derived_read(reader);
    conditioning_read(reader);
    thresholds_read(reader);
}

static struct column column_of(const struct device *device, const struct channel *channel)
{
    struct column column = {.name = channel->name, .unit = channel->unit, .cell_count = 1};
    bool as_read = !channel->scaled && channel->bit < 0 && !channel_is_conditioned(channel);
    if (channel->kind != CHANNEL_MEASURED) {
        if (as_read && channel->kind == CHANNEL_COMPUTED && !device->routine.is_double)
            column.kind = VALUE_FLOAT32;
    } else if (channel->type == TYPE_STRING) {
        column.kind = VALUE_TEXT;
        column.cell_count = (uint32_t)(channel->width + 3) / 4;
    } else if (as_read) {
        column.kind = channel->type == TYPE_FLOAT32  ? VALUE_FLOAT32
                      : channel->type == TYPE_INT64  ? VALUE_SIGNED
                      : channel->type == TYPE_UINT64 ? VALUE_UNSIGNED
                                                     : VALUE_REAL;
    }
    return column;
}

void channels_read(struct loader *loader, struct device *device, const struct node *map,
                   const struct node *groups, const struct head *default_head, bool head_was_named)
{
    struct arena *arena = &loader->definitions->arena;
    struct channel_reader reader = {
        .loader = loader, .device = device, .head_was_named = head_was_named};
    loader_gather(loader, map, "channel", DEVICE_CHANNELS_MAX, &reader.entries);
    size_t written_count = reader.entries.count;
    if (groups)
        collectron_groups_name(&reader, groups);
    size_t count = reader.entries.count;

    const struct node **exponents = memory_new(count, sizeof(const struct node *));
    device->channels = arena_new(arena, count, sizeof(struct channel));
    device->layout.columns = arena_new(arena, count, sizeof(struct column));
    device->channel_count = device->layout.count = count;

    for (size_t i = 0; i < count; i++) {
        const struct entry *entry = &reader.entries.items[i];
        reader.channel =
            (struct channel){.name = entry->name,
                             .kind = i < written_count ? CHANNEL_MEASURED : CHANNEL_GROUP,
                             .head = default_head,
                             .bit = -1,
                             .decimals = -1,
                             .low = -INFINITY,
                             .high = INFINITY,
                             .place = entry->place};
        diagnostics_about(&loader->diagnostics, "channel", device->name, entry->name);
        read_channel(&reader, entry->node);
        exponents[i] = reader.given[EXPONENT];
        device->channels[i] = reader.channel;
        device->layout.columns[i] = column_of(device, &reader.channel);
    }
    for (size_t i = 0; i < count; i++) {
        diagnostics_about(&loader->diagnostics, "channel", device->name, device->channels[i].name);
        if (exponents[i])
            measured_link_exponent(&reader, &device->channels[i], exponents[i]);
    }
    if (groups)
        collectron_groups_link(&reader, groups, written_count);
    layout_place(&device->layout);
    free(exponents);
    loader_free_entries(&reader.entries);
}
