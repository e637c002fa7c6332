/* A chain's life: what it sets aside when it is made, and forgets when its device starts. */
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/processing/chain_state.h"
#include "common/processing/formula.h"

static void prepare_derivation(struct chain *chain, size_t index, const struct names *names)
{
    const struct channel *channel = &chain->device->channels[index];
    struct channel_state *state = &chain->states[index];
    struct error error;
    if (channel->kind == CHANNEL_PARAMETER)
        state->kept.value = channel->derivation.parameter;
    else if (channel->kind == CHANNEL_INTEGRAL)
        state->kept.value = channel->derivation.integral.initial;
    else if (channel->kind == CHANNEL_MEAN)
        state->mean.slots =
            arena_new(&chain->arena, (size_t)channel->derivation.window, sizeof(double));
    else if (channel->kind == CHANNEL_FORMULA)
        state->formula = formula_create(channel->derivation.formula, names, &error);
}

static void prepare_channel(struct chain *chain, size_t index)
{
    const struct channel *channel = &chain->device->channels[index];
    const struct column *column = &chain->device->layout.columns[index];
    struct channel_state *state = &chain->states[index];
    bool watched = channel->threshold_count > 0 || channel->sliding.given;

    chain->readings[index].failure = REASON_NOT_READ;
    if (column->kind == VALUE_TEXT)
        chain->readings[index].text =
            arena_new(&chain->arena, column->cell_count, sizeof(union cell));
    if (watched)
        chain->watched[chain->watched_count++] = index;
    if (channel->threshold_count > 0)
        state->crossings =
            arena_new(&chain->arena, channel->threshold_count, sizeof(struct crossing));
    state->step =
        decimal_scale(channel->resolution, decimal_from_integer(1), decimal_from_integer(0));
    state->plain = channel->kind == CHANNEL_MEASURED && !channel_is_conditioned(channel) &&
                   isinf(channel->low);
    state->used |= !state->plain || watched || chain->device->routine.path;
    for (size_t i = 0; i < channel->input_count; i++)
        chain->states[channel->inputs[i]].used = true;
}

static void prepare_channels(struct chain *chain)
{
    const struct device *device = chain->device;
    struct names names = {0};
    for (size_t i = 0; i < device->channel_count; i++)
        names_add(&names, device->channels[i].name, (int)i);

    size_t most_events = 1; /* in one scan: the alert, each threshold, and so on */
    for (size_t i = 0; i < device->channel_count; i++) {
        prepare_channel(chain, i);
        prepare_derivation(chain, i, &names);
        most_events +=
            device->channels[i].threshold_count + (device->channels[i].kind == CHANNEL_INTEGRAL);
    }
    chain->events =
        arena_new(&chain->arena, most_events + chain->watched_count, sizeof *chain->events);
    names_free(&names);

    for (size_t i = 0; i < device->channel_count; i++) {
        if (chain->states[device->order[i]].plain)
            continue;
        chain->steps[chain->step_count++] = device->order[i];
        chain->early_count += i < device->early_count;
    }
}

struct chain *chain_create(const struct device *device, uint64_t last_seq)
{
    struct chain *chain = memory_new(1, sizeof *chain);
    size_t count = device->channel_count;
    chain->device = device;
    chain->readings = memory_new(count, sizeof *chain->readings);
    chain->states = memory_new(count, sizeof *chain->states);
    chain->values = memory_new(count, sizeof *chain->values);
    chain->steps = memory_new(count, sizeof *chain->steps);
    chain->watched = memory_new(count, sizeof *chain->watched);
    chain->vector = vector_new(&device->layout, 1);
    chain->published = device->routine.path ? vector_new(&device->layout, 1) : chain->vector;
    chain->published->seq = last_seq;
    prepare_channels(chain);
    chain_restart(chain);
    chain->absence = device->autostart ? REASON_NOT_READ : REASON_PRODUCER_STOPPED;
    return chain;
}

void chain_destroy(struct chain *chain)
{
    for (size_t i = 0; i < chain->device->channel_count; i++)
        if (chain->device->channels[i].kind == CHANNEL_FORMULA)
            formula_destroy(chain->states[i].formula);
    if (chain->published != chain->vector)
        free(chain->published);
    free(chain->vector);
    free(chain->readings);
    free(chain->states);
    free(chain->values);
    free(chain->steps);
    free(chain->watched);
    arena_free(&chain->arena);
    free(chain);
}

void chain_link(struct chain *chain, struct chain_links links)
{
    chain->links = links;
}

struct reading *chain_readings(struct chain *chain)
{
    return chain->readings;
}

void chain_restart(struct chain *chain)
{
    for (size_t i = 0; i < chain->device->channel_count; i++) {
        const struct channel *channel = &chain->device->channels[i];
        struct channel_state *state = &chain->states[i];
        state->smoothed = state->centre = NAN;
        state->bad_scans = 0;
        for (size_t t = 0; t < channel->threshold_count; t++)
            state->crossings[t].count = 0;
        if (channel->kind == CHANNEL_MEAN)
            state->mean = (struct mean){.slots = state->mean.slots};
        else if (channel->kind == CHANNEL_INTEGRAL && state->integral.phase == INTEGRAL_ADDING)
            state->integral.phase = INTEGRAL_STOPPED;
    }
    chain->first_scan = true;
    chain->absence = REASON_NOT_READ;
}

void chain_stop(struct chain *chain)
{
    chain->absence = REASON_PRODUCER_STOPPED;
}
