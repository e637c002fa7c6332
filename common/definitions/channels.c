/* A device's key `channels`. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/definitions/loader.h"
#include "common/lines/read_plan.h"
#include "common/lines/registers.h"
#include "common/text/nearest.h"
#include "common/text/number.h"

enum {
    INVALID_MAX = 64,
    DECIMALS_MAX = 17
};

struct written {
    struct channel channel;
    double scale, offset;
};

enum {
    TYPE = ADDRESS_KEY_COUNT,
    LENGTH,
    BIT,
    ORDER,
    EXPONENT, /* up to here, for Modbus only */
    RELAY,
    RANGE,
    HEAD,
    UNIT,
    LABEL,
    INVALID,
    SCALE,
    OFFSET,
    DECIMALS,
    LIMITS, /* these five, for numbers only */
    KEY_COUNT
};

#define FIELD(name) .offset = offsetof(struct written, name)

static const struct key keys[KEY_COUNT + 1] = {
    ADDRESS_KEYS,
    [TYPE] = {"type", KEY_CHOICE, FIELD(channel.type), "uint16", .choices = type_names},
    [LENGTH] = {"length", KEY_INTEGER, FIELD(channel.width), .min = 1, .max = 125},
    [BIT] = {"bit", KEY_INTEGER, FIELD(channel.bit), .max = 63},
    [ORDER] = {"order", KEY_CHOICE, FIELD(channel.order), .choices = order_names},
    [EXPONENT] = {.name = "exponent"},
    [RELAY] = {"relay", KEY_INTEGER, FIELD(channel.relay), .max = 999},
    [RANGE] = {"range", KEY_CHOICE, FIELD(channel.range), "10V", .choices = range_names},
    [HEAD] = {.name = "head"},
    [UNIT] = {"unit", KEY_TEXT, FIELD(channel.unit), "", .max = NAME_LENGTH_MAX},
    [LABEL] = {"label", KEY_TEXT, FIELD(channel.label), "", .max = LABEL_LENGTH_MAX},
    [INVALID] = {.name = "invalid"},
    [SCALE] = {"scale", KEY_NUMBER, FIELD(scale), "1"},
    [OFFSET] = {"offset", KEY_NUMBER, FIELD(offset), "0"},
    [DECIMALS] = {"decimals", KEY_INTEGER, FIELD(channel.decimals), .max = DECIMALS_MAX},
    [LIMITS] = {.name = "limits"},
};

static void forbid_range(struct loader *loader, const struct node *const *given, int first,
                         int last, const char *what)
{
    for (int i = first; i <= last; i++)
        loader_forbid(loader, &keys[i], given[i], what);
}

static bool is_integer(const struct channel *channel)
{
    return channel->table != TABLE_NONE && channel->type <= TYPE_INT64;
}

static void check_register(struct loader *loader, struct channel *channel,
                           const struct node *const *given)
{
    if (channel->type == TYPE_STRING) {
        forbid_range(loader, given, BIT, BIT, "a string");
        forbid_range(loader, given, EXPONENT, EXPONENT, "a string");
        forbid_range(loader, given, INVALID, LIMITS, "a string");
        return;
    }
    forbid_range(loader, given, LENGTH, LENGTH, "a number, whose type gives its length");
    if (!is_integer(channel))
        forbid_range(loader, given, BIT, BIT, type_names[channel->type]);
    else if (channel->bit >= 16 * channel->width)
        LOADER_ERROR(loader, given[BIT]->place, "a %s has bits 0 to %d", type_names[channel->type],
                     16 * channel->width - 1);
}

static void read_modbus(struct loader *loader, struct channel *channel,
                        const struct node *const *given, bool sound)
{
    const struct head *head = channel->head;
    if (channel->type != TYPE_STRING)
        channel->width = registers_width(channel->type);
    else if (sound && !given[LENGTH])
        LOADER_ERROR(loader, channel->place, "a string needs its 'length', in registers");
    if (head && !given[ORDER])
        channel->order = head->order;

    bool addressed = false;
    for (int i = 0; i < ADDRESS_KEY_COUNT; i++)
        addressed |= given[i] != NULL;
    if (addressed || (sound && !given[RELAY]))
        channel->table = address_read(loader, given, channel->place, head ? head->address_base : 0,
                                      channel->width, &channel->address);

    if (registers_hold_bits(channel->table))
        forbid_range(loader, given, TYPE, EXPONENT, "a coil or a discrete input");
    else if (channel->table && sound)
        check_register(loader, channel, given);

    if (head && channel->table && channel->width > read_plan_longest(head, channel->table))
        LOADER_ERROR(loader, channel->place,
                     "it takes %d registers, but 'max_registers' of head %s allows %d in one read",
                     channel->width, head->name, read_plan_longest(head, channel->table));
}

static void read_source(struct loader *loader, struct channel *channel,
                        const struct node *const *given, bool sound)
{
    const struct line *line = channel->head ? channel->head->line : NULL;
    if (line && line->protocol == PROTOCOL_ASCII_HEAD) {
        forbid_range(loader, given, 0, EXPONENT, "a channel of an ASCII head");
        if (sound && !given[RELAY])
            LOADER_ERROR(loader, channel->place, "'relay' is missing: its input on head %s",
                         channel->head->name);
        return;
    }
    if (line)
        forbid_range(loader, given, RELAY, RANGE, "a channel of a Modbus head");
    read_modbus(loader, channel, given, sound);
}

/* Manuals give "no reading" as register content: 0x8000 for an int16, 0x7F7FFFFF for a float. */
static struct invalid_value as_register_content(const struct channel *channel, uint64_t content)
{
    uint8_t bytes[8];
    struct reading reading;
    for (int i = 2 * channel->width; i-- > 0; content >>= 8)
        bytes[i] = (uint8_t)content;
    registers_decode(channel->type, ORDER_ABCD, bytes, &reading);

    if (reading.kind == VALUE_SIGNED)
        return (struct invalid_value){(double)reading.raw.integer, reading.raw.bits, true};
    return (struct invalid_value){.real = reading.raw.real};
}

static bool parse_invalid(const struct channel *channel, const char *text,
                          struct invalid_value *value)
{
    struct whole_number whole;
    if (!number_parse(text, &value->real))
        return false;
    if (!number_parse_whole(text, &whole)) {
        value->is_whole = value->real == floor(value->real) && fabs(value->real) < 0x1p63;
        value->bits = value->is_whole ? (uint64_t)(int64_t)value->real : 0;
        return true;
    }
    value->is_whole = true;
    value->bits = whole.negative ? -whole.magnitude : whole.magnitude;

    enum channel_type type = channel->type;
    bool is_signed = type == TYPE_INT16 || type == TYPE_INT32 || type == TYPE_INT64;
    bool is_coded = type >= TYPE_FLOAT32 && type <= TYPE_BCD32;
    if ((is_signed || (is_coded && whole.hexadecimal)) && channel->table && !whole.negative &&
        whole.magnitude <= UINT64_MAX >> (64 - 16 * channel->width))
        *value = as_register_content(channel, whole.magnitude);
    return true;
}

static void read_invalid(struct loader *loader, struct channel *channel, const struct node *node)
{
    size_t count = node_item_count(node);
    if (count > INVALID_MAX) {
        LOADER_ERROR(loader, node->place, "'invalid' takes at most %d values", INVALID_MAX);
        return;
    }
    struct invalid_value *values = arena_new(&loader->definitions->arena, count, sizeof *values);
    for (size_t i = 0; i < count; i++) {
        const struct node *item = node_item(node, i);
        if (item->kind != NODE_SCALAR || !parse_invalid(channel, item->text, &values[i]))
            keys_refuse(&loader->reader, "invalid", item, "a number, or a list of numbers");
    }
    channel->invalid = values;
    channel->invalid_count = count;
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

static void read_scaling(struct loader *loader, struct written *written,
                         const struct node *const *given)
{
    struct channel *channel = &written->channel;
    if (written->scale == 0 && given[SCALE] && given[SCALE]->kind == NODE_SCALAR &&
        number_parse(given[SCALE]->text, &written->scale))
        LOADER_ERROR(loader, given[SCALE]->place, "a 'scale' of 0 would hide every reading");

    channel->scale = decimal_from_double(written->scale);
    channel->offset = decimal_from_double(written->offset);
    channel->scaled = written->scale != 1 || written->offset != 0 || given[EXPONENT];

    bool whole_steps = channel->table && !given[EXPONENT] && channel->type != TYPE_FLOAT32 &&
                       channel->type != TYPE_FLOAT64;
    if (!given[DECIMALS] && whole_steps) {
        int places = -MIN(channel->scale.exponent, channel->offset.exponent);
        channel->decimals = places > DECIMALS_MAX ? -1 : MAX(places, 0);
    }
}

/* Returns its `exponent`, to be resolved once every channel is read. */
static const struct node *read_channel(struct loader *loader, const struct entry *entry,
                                       struct channel *channel, bool head_was_named)
{
    struct written written = {.channel = *channel};
    const struct node *given[KEY_COUNT];
    bool sound = keys_read(&loader->reader, entry->node, keys, &written, given);

    if (given[HEAD])
        written.channel.head = loader_find_head(loader, "head", given[HEAD]);
    else if (sound && !head_was_named)
        LOADER_ERROR(loader, entry->place, "'head' is missing, here or on its device");
    read_source(loader, &written.channel, given, sound);
    read_scaling(loader, &written, given);
    if (given[INVALID])
        read_invalid(loader, &written.channel, given[INVALID]);
    if (given[LIMITS])
        read_limits(loader, &written.channel, given[LIMITS]);
    *channel = written.channel;
    return given[EXPONENT];
}

static const struct channel *find_exponent(struct loader *loader, const struct device *device,
                                           const struct names *names, const struct node *node)
{
    if (node->kind != NODE_SCALAR) {
        keys_refuse(&loader->reader, "exponent", node, "the name of a channel");
        return NULL;
    }
    int index = names_find(names, node->text);
    if (index >= 0)
        return &device->channels[index];

    struct nearest nearest = {.wanted = node->text};
    for (size_t i = 0; i < device->channel_count && !diagnostics_full(&loader->diagnostics); i++)
        nearest_offer(&nearest, device->channels[i].name);
    LOADER_ERROR(loader, node->place, "its exponent '%.100s' is not a channel of this device%s",
                 node->text, nearest_hint(&nearest));
    return NULL;
}

static void link_exponent(struct loader *loader, struct channel *channel,
                          const struct channel *source, struct place place)
{
    if (!source || !source->table || !source->head || !channel->table || !channel->head)
        return;
    if (source == channel || !is_integer(source) || source->scaled || source->bit >= 0) {
        LOADER_ERROR(loader, place, "its exponent %s must be another channel, a plain integer",
                     source->name);
        return;
    }
    if (source->head != channel->head || source->table != channel->table) {
        LOADER_ERROR(
            loader, place,
            "its exponent %s must come in the same request, so from the same head and table",
            source->name);
        return;
    }
    channel->exponent = source;
    struct span span = read_plan_span(channel);
    if (span.end - span.first > read_plan_longest(channel->head, channel->table))
        LOADER_ERROR(loader, place,
                     "its exponent %s must come in the same request, but together they span %d "
                     "registers and 'max_registers' allows %d",
                     source->name, span.end - span.first,
                     read_plan_longest(channel->head, channel->table));
}

static struct column column_of(const struct channel *channel)
{
    struct column column = {.name = channel->name, .unit = channel->unit, .cell_count = 1};
    bool as_read = !channel->scaled && channel->bit < 0;
    if (channel->type == TYPE_STRING) {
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
                   const struct head *default_head, bool head_was_named)
{
    struct arena *arena = &loader->definitions->arena;
    struct entries entries = {0};
    loader_gather(loader, map, "channel", DEVICE_CHANNELS_MAX, &entries);

    const struct node **exponents = memory_new(entries.count, sizeof(const struct node *));
    device->channels = arena_new(arena, entries.count, sizeof(struct channel));
    device->layout.columns = arena_new(arena, entries.count, sizeof(struct column));
    device->channel_count = device->layout.count = entries.count;

    for (size_t i = 0; i < entries.count; i++) {
        const struct entry *entry = &entries.items[i];
        struct channel *channel = &device->channels[i];
        *channel = (struct channel){.name = entry->name,
                                    .head = default_head,
                                    .bit = -1,
                                    .decimals = -1,
                                    .low = -INFINITY,
                                    .high = INFINITY,
                                    .place = entry->place};
        diagnostics_about(&loader->diagnostics, "channel", device->name, channel->name);
        exponents[i] = read_channel(loader, entry, channel, head_was_named);
        device->layout.columns[i] = column_of(channel);
    }
    for (size_t i = 0; i < entries.count; i++) {
        diagnostics_about(&loader->diagnostics, "channel", device->name, device->channels[i].name);
        if (exponents[i])
            link_exponent(loader, &device->channels[i],
                          find_exponent(loader, device, &entries.names, exponents[i]),
                          exponents[i]->place);
    }
    layout_place(&device->layout);
    free(exponents);
    loader_free_entries(&entries);
}
