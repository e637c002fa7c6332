/* The keys that change a channel's value: law, cold_junction, smooth and resolution. */
#include <math.h>

#include "common/base/memory.h"
#include "common/definitions/channels/channel_reader.h"
#include "common/definitions/laws.h"

static void read_cold_junction(struct channel_reader *reader, const struct node *node)
{
    static const struct key keys[] = {
        {.name = "channel"},
        {"default", KEY_NUMBER, .offset = offsetof(struct cold_junction, fallback)},
        {0},
    };
    struct channel *channel = &reader->channel;
    struct cold_junction *junction = &channel->cold_junction;
    const struct node *given[2] = {node, NULL};
    *junction = (struct cold_junction){.fallback = NAN, .given = true};
    if (node->kind != NODE_SCALAR &&
        !keys_read(&reader->loader->reader, node, keys, junction, given))
        return;

    size_t index;
    if (!given[0] && !given[1])
        CHANNEL_ERROR(reader, node->place,
                      "'cold_junction' needs a 'channel', a 'default' or both");
    if (given[0] && channel_find(reader, "cold junction", given[0], &index)) {
        junction->channel = &reader->device->channels[index];
        channel_add_inputs(reader, channel, &index, 1);
    }
    if (channel->law)
        laws_check_cold_junction(reader->loader, channel->law, given[1] ? junction->fallback : 0,
                                 (given[1] ? given[1] : node)->place);
    else if (!reader->given[LAW] && reader->sound)
        CHANNEL_ERROR(reader, node->place, "a 'cold_junction' needs a 'law', such as type_k");
}

static void read_smoothing(struct channel_reader *reader, const struct node *node)
{
    static const struct key keys[] = {{.name = "lambda"}, {.name = "max_deviation"}, {0}};
    struct smoothing *smoothing = &reader->channel.smoothing;
    const struct node *given[2] = {node, NULL};
    if (node->kind != NODE_SCALAR &&
        (!keys_read(&reader->loader->reader, node, keys, NULL, given) ||
         !loader_require(reader->loader, keys, given[0], node)))
        return;

    if (channel_read_positive(reader, "lambda", given[0], &smoothing->lambda) &&
        smoothing->lambda > 1)
        keys_refuse(&reader->loader->reader, "lambda", given[0], "a number above 0 and at most 1");
    if (given[1])
        channel_read_margin(reader, "max_deviation", given[1], &smoothing->max_deviation);
}

static void read_resolution(struct channel_reader *reader, const struct node *node)
{
    struct channel *channel = &reader->channel;
    double step;
    if (!channel_read_positive(reader, "resolution", node, &step))
        return;
    channel->resolution = decimal_from_double(step);
    int places = -channel->resolution.exponent;
    if (!reader->given[DECIMALS])
        channel->decimals = places > DECIMALS_MAX ? -1 : MAX(places, 0);
}

void conditioning_read(struct channel_reader *reader)
{
    const struct node *const *given = reader->given;
    if (given[LAW])
        reader->channel.law = laws_resolve(reader->loader, &reader->device->laws,
                                           &reader->loader->definitions->laws, given[LAW]);
    if (given[COLD_JUNCTION])
        read_cold_junction(reader, given[COLD_JUNCTION]);
    if (given[SMOOTH])
        read_smoothing(reader, given[SMOOTH]);
    if (given[RESOLUTION])
        read_resolution(reader, given[RESOLUTION]);
}
