/* The chain's last stage: fixed and sliding thresholds. */
#include "common/processing/chain_state.h"

enum {
    BAD_SCANS_TO_ALARM = 3
};

/* Whether the threshold is crossed after this value. A bad one, NaN, is neither beyond nor back. */
static bool is_crossed(const struct threshold *threshold, struct crossing *crossing, double value,
                       int64_t now)
{
    if (crossing->crossed)
        return !(threshold->above ? value <= threshold->release : value >= threshold->release);
    if (!(threshold->above ? value > threshold->level : value < threshold->level)) {
        crossing->count = 0;
        return false;
    }
    if (crossing->count == 0)
        crossing->since = now;
    crossing->count += crossing->count < threshold->confirm;
    return crossing->count == threshold->confirm && now - crossing->since >= threshold->delay;
}

static double published_value(const struct chain *chain, size_t index)
{
    const struct column *column = &chain->device->layout.columns[index];
    return mark_is_bad(chain->marks[index])
               ? NAN
               : cell_as_shown(column->kind, chain->vector->cells[column->cell]);
}

static bool check_fixed(struct chain *chain, const struct channel *channel, size_t index)
{
    const struct channel_state *state = &chain->states[index];
    bool changed = false, off = state->kept.fixed_off;
    for (size_t i = 0; i < channel->threshold_count; i++) {
        const struct threshold *threshold = &channel->thresholds[i];
        struct crossing *crossing = &state->crossings[i];
        bool crossed = !off && is_crossed(threshold, crossing, chain->values[index], chain->steady);
        if (off)
            crossing->count = 0;
        if (crossed == crossing->crossed)
            continue;

        enum chain_event_kind kind = crossed ? CHAIN_THRESHOLD
                                     : off   ? CHAIN_THRESHOLD_OFF
                                             : CHAIN_THRESHOLD_END;
        chain_add_event(chain, kind, index, published_value(chain, index))->threshold = threshold;
        *crossing = (struct crossing){.crossed = crossed};
        chain->crossed_count = crossed ? chain->crossed_count + 1 : chain->crossed_count - 1;
        changed = true;
    }
    return changed;
}

static bool check_sliding(const struct margin *band, struct channel_state *state, double value)
{
    if (state->kept.sliding_off)
        state->centre = NAN;
    if (state->kept.sliding_off || isnan(value))
        return false;
    bool leaves = isnan(state->centre) || margin_is_exceeded(band, state->centre, value);
    if (leaves)
        state->centre = value;
    return leaves;
}

/* The head from which a channel has inherited its bad value, if any. */
static const struct head *head_at_fault(const struct chain *chain, size_t index)
{
    for (;;) {
        const struct channel *channel = &chain->device->channels[index];
        if (channel->kind == CHANNEL_MEASURED)
            return channel->head;
        if (channel->kind == CHANNEL_COMMON)
            return channel->derivation.common.device->channels[channel->derivation.common.channel]
                .head;
        size_t i = 0;
        while (i < channel->input_count && chain->marks[channel->inputs[i]] != chain->marks[index])
            i++;
        if (i == channel->input_count)
            return NULL;
        index = channel->inputs[i];
    }
}

static bool head_has_alarm(const struct chain *chain, size_t index)
{
    const struct head *head = chain->links.head_has_alarm ? head_at_fault(chain, index) : NULL;
    return head && chain->links.head_has_alarm(chain->links.context, head);
}

static void check_bad(struct chain *chain, const struct channel *channel, size_t index)
{
    struct channel_state *state = &chain->states[index];
    uint8_t mark = chain->marks[index];
    bool blind = mark_is_bad(mark) && ((channel->threshold_count > 0 && !state->kept.fixed_off) ||
                                       (channel->sliding.given && !state->kept.sliding_off));
    state->bad_scans = blind ? state->bad_scans + (state->bad_scans < BAD_SCANS_TO_ALARM) : 0;

    bool changes = state->bad_alarm
                       ? !blind
                       : state->bad_scans == BAD_SCANS_TO_ALARM && !head_has_alarm(chain, index);
    if (!changes)
        return;
    state->bad_alarm = blind;
    chain_add_event(chain, blind ? CHAIN_CHANNEL_BAD : CHAIN_CHANNEL_BAD_END, index,
                    published_value(chain, index))
        ->reason = mark_is_bad(mark) ? mark_reason(mark) : REASON_NONE;
}

bool thresholds_check(struct chain *chain)
{
    const struct device *device = chain->device;
    bool archives = false, was_on_alert = chain->crossed_count > 0;
    for (size_t i = 0; i < chain->watched_count; i++) {
        size_t index = chain->watched[i];
        const struct channel *channel = &device->channels[index];
        check_bad(chain, channel, index);
        archives |= check_fixed(chain, channel, index);
        if (channel->sliding.given)
            archives |=
                check_sliding(&channel->sliding, &chain->states[index], chain->values[index]);
    }
    bool has_alert =
        device->alert.period != device->period || device->alert.archive != device->archive;
    if (has_alert && was_on_alert != (chain->crossed_count > 0))
        chain_add_event(chain, was_on_alert ? CHAIN_ALERT_END : CHAIN_ALERT, CHAIN_EVERY_CHANNEL,
                        NAN);
    return archives;
}
