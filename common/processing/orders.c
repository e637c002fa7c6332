/* What operators change in a chain, and what it keeps from run to run. */
#include "common/processing/chain_state.h"

static bool is_within_limits(const struct channel *channel, double value)
{
    return isfinite(value) && value >= channel->low && value <= channel->high;
}

bool chain_set(struct chain *chain, size_t channel, double value, struct error *error)
{
    const struct channel *definition = &chain->device->channels[channel];
    const char *device = chain->device->name;
    if (definition->kind != CHANNEL_PARAMETER && definition->kind != CHANNEL_INTEGRAL)
        return FAIL(error, "%s.%s is a %s channel; only a parameter or an integral can be set",
                    device, definition->name, channel_kind_names[definition->kind]);
    if (!isfinite(value))
        return FAIL(error, "%s.%s needs a finite number", device, definition->name);
    if (!is_within_limits(definition, value)) {
        char low[NUMBER_SIZE], high[NUMBER_SIZE];
        number_print(low, definition->low);
        number_print(high, definition->high);
        return FAIL(error, "%s.%s needs a value within its limits, %s to %s", device,
                    definition->name, low, high);
    }
    struct kept *kept = &chain->states[channel].kept;
    kept->kind = definition->kind;
    kept->value = value;
    kept->suspect = false;
    return true;
}

bool chain_accept(struct chain *chain, size_t channel, struct error *error)
{
    const struct channel *definition = &chain->device->channels[channel];
    if (definition->kind != CHANNEL_INTEGRAL)
        return FAIL(error, "%s.%s is a %s channel; only an integral can be accepted",
                    chain->device->name, definition->name, channel_kind_names[definition->kind]);
    chain->states[channel].kept.suspect = false;
    return true;
}

bool chain_switch(struct chain *chain, size_t channel, enum threshold_kind kind, bool on,
                  struct error *error)
{
    const struct device *device = chain->device;
    bool found = false, fixed = kind == THRESHOLDS_FIXED, all = channel == CHAIN_EVERY_CHANNEL;
    for (size_t i = 0; i < chain->watched_count; i++) {
        size_t index = chain->watched[i];
        const struct channel *definition = &device->channels[index];
        struct kept *kept = &chain->states[index].kept;
        if ((all || index == channel) &&
            (fixed ? definition->threshold_count > 0 : definition->sliding.given)) {
            *(fixed ? &kept->fixed_off : &kept->sliding_off) = !on;
            found = true;
        }
    }
    return found || FAIL(error, "%s%s%s has no %s threshold", device->name, all ? "" : ".",
                         all ? "" : device->channels[channel].name, fixed ? "fixed" : "sliding");
}

struct kept chain_save(const struct chain *chain, size_t channel)
{
    struct kept kept = chain->states[channel].kept;
    if (kept.kind == CHANNEL_MEASURED)
        kept.value = 0; /* the definition's own, which the engineer may yet change */
    return kept;
}

void chain_restore(struct chain *chain, size_t channel, const struct kept *kept)
{
    const struct channel *definition = &chain->device->channels[channel];
    struct channel_state *state = &chain->states[channel];
    state->kept.fixed_off = kept->fixed_off && definition->threshold_count > 0;
    state->kept.sliding_off = kept->sliding_off && definition->sliding.given;
    if (kept->kind != definition->kind)
        return;

    if (kept->kind == CHANNEL_INTEGRAL) {
        state->kept.suspect = kept->suspect;
        state->integral.phase = INTEGRAL_STOPPED;
    } else if (kept->kind != CHANNEL_PARAMETER || !is_within_limits(definition, kept->value)) {
        return;
    }
    state->kept.kind = kept->kind;
    state->kept.value = kept->value;
}
