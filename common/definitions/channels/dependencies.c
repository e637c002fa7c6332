/* What each channel is worked out from, across all devices: the order, and cycles. */
#include <stdlib.h>
#include <string.h>

#include "common/base/buffer.h"
#include "common/base/memory.h"
#include "common/definitions/loader.h"
#include "common/text/nearest.h"
#include "common/text/text.h"

enum {
    CYCLE_NAMES_MAX = 12
};

static const struct device *find_producer(struct loader *loader, const struct names *device_names,
                                          const struct node *source)
{
    const struct definitions *definitions = loader->definitions;
    char name[NAME_LENGTH_MAX + 2];
    text_copy(name, MIN(sizeof name, strcspn(source->text, ".") + 1), source->text);
    int index = names_find(device_names, name);
    if (index >= 0)
        return &definitions->devices[index];

    struct nearest nearest = {.wanted = name};
    for (size_t i = 0; i < definitions->device_count && !diagnostics_full(&loader->diagnostics);
         i++)
        nearest_offer(&nearest, definitions->devices[i].name);
    LOADER_ERROR(loader, source->place, "there is no device '%s'%s", name, nearest_hint(&nearest));
    return NULL;
}

static void link_common(struct loader *loader, const struct names *device_names,
                        const struct common_use *use)
{
    struct channel *channel = &use->device->channels[use->channel];
    struct place place = use->source->place;
    diagnostics_about(&loader->diagnostics, "channel", use->device->name, channel->name);
    const struct device *producer = find_producer(loader, device_names, use->source);
    if (!producer)
        return;

    const char *name = strchr(use->source->text, '.') + 1;
    int index = layout_find(&producer->layout, name);
    if (index < 0) {
        struct nearest nearest = {.wanted = name};
        for (size_t i = 0; i < producer->channel_count && !diagnostics_full(&loader->diagnostics);
             i++)
            nearest_offer(&nearest, producer->channels[i].name);
        LOADER_ERROR(loader, place, "device %s has no channel '%.100s'%s", producer->name, name,
                     nearest_hint(&nearest));
    } else if (producer == use->device) {
        LOADER_ERROR(loader, place, "'common' is for another device's channel; use formula: %s",
                     name);
    } else if (producer->layout.columns[index].kind == VALUE_TEXT) {
        LOADER_ERROR(loader, place, "%s.%s is a text, not a number", producer->name, name);
    } else {
        channel->derivation.common.device = producer;
        channel->derivation.common.channel = (size_t)index;
    }
}

struct vertex {
    struct device *device;
    struct channel *channel;
    const struct common_use *common;
    size_t followed; /* how many of its inputs */
    enum {
        UNSEEN,
        ON_PATH,
        DONE
    } state;
    bool late; /* it waits for the routine */
};

struct graph {
    struct loader *loader;
    struct vertex *vertices;
    size_t *firsts; /* each device's first vertex */
    struct vertex **path, **sorted;
    size_t depth, sorted_count;
};

static struct vertex *vertex_of(const struct graph *graph, const struct device *device,
                                size_t channel)
{
    return &graph->vertices[graph->firsts[device->index] + channel];
}

static struct vertex *source_of(const struct graph *graph, const struct vertex *vertex)
{
    const union derivation *derivation = &vertex->channel->derivation;
    if (!vertex->common || !derivation->common.device)
        return NULL;
    return vertex_of(graph, derivation->common.device, derivation->common.channel);
}

static struct vertex *next_input(const struct graph *graph, struct vertex *vertex)
{
    const struct channel *channel = vertex->channel;
    size_t turn = vertex->followed++;
    if (turn < channel->input_count)
        return vertex_of(graph, vertex->device, channel->inputs[turn]);
    return turn == channel->input_count ? source_of(graph, vertex) : NULL;
}

static void report_cycle(struct graph *graph, const struct vertex *start)
{
    struct diagnostics *diagnostics = &graph->loader->diagnostics;
    if (diagnostics_full(diagnostics))
        return;
    size_t first = graph->depth - 1;
    while (graph->path[first] != start)
        first--;

    struct buffer names = {0};
    for (size_t i = first; i < graph->depth && i - first < CYCLE_NAMES_MAX; i++) {
        const struct vertex *vertex = graph->path[i];
        if (vertex->device != start->device)
            buffer_printf(&names, "%s.", vertex->device->name);
        buffer_printf(&names, "%s -> ", vertex->channel->name);
    }
    diagnostics_about(diagnostics, "channel", start->device->name, start->channel->name);
    diagnostics_add(diagnostics, start->channel->place, "it depends on itself, in a cycle: %s%s%s",
                    buffer_text(&names), graph->depth - first > CYCLE_NAMES_MAX ? "... -> " : "",
                    start->channel->name);
    buffer_free(&names);
}

/* A common channel looks like its source, unless it says otherwise. */
static void inherit(struct vertex *vertex, const struct vertex *source)
{
    struct column *column = &vertex->device->layout.columns[vertex->common->channel];
    if (!vertex->common->has_unit)
        column->unit = vertex->channel->unit = source->channel->unit;
    if (!vertex->common->has_decimals)
        vertex->channel->decimals = source->channel->decimals;
    if (!channel_is_conditioned(vertex->channel))
        column->kind =
            source->device->layout.columns[vertex->channel->derivation.common.channel].kind;
}

/* Its inputs are done. */
static void complete(struct graph *graph, struct vertex *vertex)
{
    const struct device *device = vertex->device;
    const struct channel *channel = vertex->channel;
    diagnostics_about(&graph->loader->diagnostics, "channel", device->name, channel->name);

    vertex->late = channel->kind == CHANNEL_COMPUTED;
    for (size_t i = 0; i < channel->input_count; i++) {
        const struct column *input = &device->layout.columns[channel->inputs[i]];
        vertex->late |= vertex_of(graph, device, channel->inputs[i])->late;
        if (input->kind == VALUE_TEXT)
            LOADER_ERROR(graph->loader, channel->place, "its input %s is a text, not a number",
                         input->name);
    }
    const struct vertex *source = source_of(graph, vertex);
    if (source)
        inherit(vertex, source);
    vertex->state = DONE;
    graph->sorted[graph->sorted_count++] = vertex;
}

static void enter(struct graph *graph, struct vertex *vertex)
{
    vertex->state = ON_PATH;
    graph->path[graph->depth++] = vertex;
}

/* Depth first, without recursion: a path can be as long as there are channels. */
static void visit(struct graph *graph, struct vertex *root)
{
    for (enter(graph, root); graph->depth > 0;) {
        struct vertex *input = next_input(graph, graph->path[graph->depth - 1]);
        if (!input)
            complete(graph, graph->path[--graph->depth]);
        else if (input->state == UNSEEN)
            enter(graph, input);
        else if (input->state == ON_PATH)
            report_cycle(graph, input);
    }
}

static void write_orders(const struct graph *graph)
{
    struct definitions *definitions = graph->loader->definitions;
    size_t *orders = arena_new(&definitions->arena, graph->sorted_count, sizeof *orders);
    size_t *counts = memory_new(definitions->device_count, sizeof *counts);
    for (int late = 0; late <= 1; late++) {
        for (size_t i = 0; i < graph->sorted_count; i++) {
            const struct vertex *vertex = graph->sorted[i];
            struct device *device = vertex->device;
            size_t *order = &orders[graph->firsts[device->index]];
            if (vertex->late != late)
                continue;
            order[counts[device->index]++] = (size_t)(vertex->channel - device->channels);
            device->order = order;
            device->early_count += !late;
        }
    }
    free(counts);
}

void dependencies_resolve(struct loader *loader, const struct names *device_names)
{
    struct definitions *definitions = loader->definitions;
    size_t count = definitions->channel_count;
    struct graph graph = {
        .loader = loader,
        .vertices = memory_new(count, sizeof(struct vertex)),
        .firsts = memory_new(definitions->device_count, sizeof(size_t)),
        .path = memory_new(count, sizeof(struct vertex *)),
        .sorted = memory_new(count, sizeof(struct vertex *)),
    };
    for (size_t d = 0, next = 0; d < definitions->device_count; d++) {
        struct device *device = &definitions->devices[d];
        graph.firsts[d] = next;
        for (size_t c = 0; c < device->channel_count; c++)
            graph.vertices[next++] =
                (struct vertex){.device = device, .channel = &device->channels[c]};
    }
    for (size_t i = 0; i < loader->common_count; i++) {
        const struct common_use *use = &loader->commons[i];
        link_common(loader, device_names, use);
        vertex_of(&graph, use->device, use->channel)->common = use;
    }
    for (size_t i = 0; i < count; i++)
        if (graph.vertices[i].state == UNSEEN)
            visit(&graph, &graph.vertices[i]);
    write_orders(&graph);

    free(graph.vertices);
    free(graph.firsts);
    free(graph.path);
    free(graph.sorted);
}
