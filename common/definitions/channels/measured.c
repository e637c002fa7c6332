/* The keys of a measured channel: where it is read, and how it is decoded. */
#include <math.h>

#include "common/base/memory.h"
#include "common/definitions/channels/channel_reader.h"
#include "common/lines/read_plan.h"
#include "common/lines/registers.h"
#include "common/text/number.h"

enum {
    INVALID_MAX = 64
};

static bool is_integer(const struct channel *channel)
{
    return channel->table != TABLE_NONE && channel->type <= TYPE_INT64;
}

static void check_register(struct channel_reader *reader)
{
    struct loader *loader = reader->loader;
    struct channel *channel = &reader->channel;
    const struct node *const *given = reader->given;
    if (channel->type == TYPE_STRING) {
        channel_forbid(reader, BIT, BIT, "a string");
        channel_forbid(reader, EXPONENT, EXPONENT, "a string");
        channel_forbid(reader, INVALID, SLIDING, "a string");
        return;
    }
    channel_forbid(reader, LENGTH, LENGTH, "a number, whose type gives its length");
    if (!is_integer(channel))
        channel_forbid(reader, BIT, BIT, type_names[channel->type]);
    else if (channel->bit >= 16 * channel->width)
        LOADER_ERROR(loader, given[BIT]->place, "a %s has bits 0 to %d", type_names[channel->type],
                     16 * channel->width - 1);
}

static void read_modbus(struct channel_reader *reader)
{
    struct loader *loader = reader->loader;
    struct channel *channel = &reader->channel;
    const struct node *const *given = reader->given;
    const struct head *head = channel->head;
    if (channel->type != TYPE_STRING)
        channel->width = registers_width(channel->type);
    else if (reader->sound && !given[LENGTH])
        LOADER_ERROR(loader, channel->place, "a string needs its 'length', in registers");
    if (head && !given[ORDER])
        channel->order = head->order;

    bool addressed = false;
    for (int i = 0; i < ADDRESS_KEY_COUNT; i++)
        addressed |= given[i] != NULL;
    if (addressed || (reader->sound && !given[RELAY]))
        channel->table = address_read(loader, given, channel->place, head ? head->address_base : 0,
                                      channel->width, &channel->address);

    if (registers_hold_bits(channel->table))
        channel_forbid(reader, TYPE, EXPONENT, "a coil or a discrete input");
    else if (channel->table && reader->sound)
        check_register(reader);

    if (head && channel->table && channel->width > read_plan_longest(head, channel->table))
        LOADER_ERROR(loader, channel->place,
                     "it takes %d registers, but 'max_registers' of head %s allows %d in one read",
                     channel->width, head->name, read_plan_longest(head, channel->table));
}

static void read_source(struct channel_reader *reader)
{
    struct loader *loader = reader->loader;
    struct channel *channel = &reader->channel;
    const struct node *const *given = reader->given;
    const struct line *line = channel->head ? channel->head->line : NULL;
    if (line && line->protocol == PROTOCOL_ASCII_HEAD) {
        channel_forbid(reader, 0, EXPONENT, "a channel of an ASCII head");
        if (reader->sound && !given[RELAY])
            LOADER_ERROR(loader, channel->place, "'relay' is missing: its input on head %s",
                         channel->head->name);
        return;
    }
    if (line)
        channel_forbid(reader, RELAY, RANGE, "a channel of a Modbus head");
    read_modbus(reader);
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

static void read_scaling(struct channel_reader *reader)
{
    struct channel *channel = &reader->channel;
    const struct node *const *given = reader->given;
    if (reader->scale == 0 && given[SCALE] && given[SCALE]->kind == NODE_SCALAR &&
        number_parse(given[SCALE]->text, &reader->scale))
        CHANNEL_ERROR(reader, given[SCALE]->place, "a 'scale' of 0 would hide every reading");

    channel->scale = decimal_from_double(reader->scale);
    channel->offset = decimal_from_double(reader->offset);
    channel->scaled = reader->scale != 1 || reader->offset != 0 || given[EXPONENT];

    bool whole_steps = channel->table && !given[EXPONENT] && !given[LAW] &&
                       channel->type != TYPE_FLOAT32 && channel->type != TYPE_FLOAT64;
    if (!given[DECIMALS] && whole_steps) {
        int places = -MIN(channel->scale.exponent, channel->offset.exponent);
        channel->decimals = places > DECIMALS_MAX ? -1 : MAX(places, 0);
    }
}

void measured_read(struct channel_reader *reader)
{
    const struct node *const *given = reader->given;
    if (given[HEAD])
        reader->channel.head = loader_find_head(reader->loader, "head", given[HEAD]);
    else if (reader->sound && !reader->head_was_named)
        CHANNEL_ERROR(reader, reader->channel.place, "'head' is missing, here or on its device");
    read_source(reader);
    read_scaling(reader);
    if (given[INVALID])
        read_invalid(reader->loader, &reader->channel, given[INVALID]);
}

static void link_exponent(struct loader *loader, struct channel *channel,
                          const struct channel *source, struct place place)
{
    bool is_unusable = source->kind == CHANNEL_MEASURED && (!source->table || !source->head);
    if (is_unusable || !channel->table || !channel->head)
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

void measured_link_exponent(struct channel_reader *reader, struct channel *channel,
                            const struct node *node)
{
    size_t source;
    if (channel_find(reader, "exponent", node, &source))
        link_exponent(reader->loader, channel, &reader->device->channels[source], node->place);
}
