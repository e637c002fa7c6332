/* The value of each kind of channel, from its inputs. */
#include "common/base/moment.h"
#include "common/processing/chain_state.h"
#include "common/processing/formula.h"

static struct sample sample_of(const struct chain *chain, size_t index)
{
    return (struct sample){chain->values[index], chain->marks[index]};
}

/* The worst mark among the channel's first inputs. */
static uint8_t inputs_mark(const struct chain *chain, const struct channel *channel, size_t count)
{
    uint8_t mark = MARK_GOOD;
    for (size_t i = 0; i < count; i++)
        mark = mark_inherit(mark, chain->marks[channel->inputs[i]]);
    return mark;
}

static struct sample take_common(struct chain *chain, const struct channel *channel, size_t index)
{
    if (!chain->links.chain_of) {
        decode_channel(chain, index);
        return sample_of(chain, index);
    }
    const struct device *device = channel->derivation.common.device;
    const struct chain *producer = chain->links.chain_of(chain->links.context, device);
    if (producer->absence)
        return sample_bad(producer->absence);
    if (chain->steady > producer->fresh_until)
        return sample_bad(REASON_PRODUCER_LATE);

    size_t source = channel->derivation.common.channel;
    const struct column *column = &device->layout.columns[source];
    union cell cell = producer->published->cells[column->cell];
    chain->vector->cells[chain->device->layout.columns[index].cell] = cell;
    return (struct sample){cell_as_shown(column->kind, cell),
                           vector_marks(&device->layout, producer->published)[source]};
}

/* Nothing is ever subtracted, so a spike leaves no trace once it is out of the window. */
static struct sample take_mean(struct mean *mean, int window, struct sample input)
{
    if (mark_is_bad(input.mark))
        return input;
    if (mean->next == window) {
        for (int i = window - 1; i > 0; i--)
            mean->slots[i - 1] += mean->slots[i];
        mean->next = 0;
        mean->lap_sum = 0;
    }
    mean->slots[mean->next++] = input.value;
    mean->lap_sum += input.value;
    mean->count += mean->count < window;

    if (mark_quality(input.mark) == QUALITY_SUSPECT)
        mean->suspect_left = window - 1;
    else if (mean->suspect_left > 0) {
        mean->suspect_left--;
        input.mark = mark_make(QUALITY_SUSPECT, REASON_INPUT);
    }
    double older = mean->next < mean->count ? mean->slots[mean->next] : 0;
    return (struct sample){(older + mean->lap_sum) / mean->count, input.mark};
}

static void note_gap(struct chain *chain, size_t index, enum reason reason)
{
    struct channel_state *state = &chain->states[index];
    struct integral *integral = &state->integral;
    /* No gap can come before the first value, nor while a source device is still starting. */
    if (integral->phase == INTEGRAL_NEW ||
        (integral->phase == INTEGRAL_STOPPED && reason == REASON_NOT_READ))
        return;
    if (integral->phase == INTEGRAL_STOPPED)
        integral->previous_at = chain->steady;
    if (integral->phase != INTEGRAL_IN_GAP)
        chain_add_event(chain, CHAIN_INTEGRAL_GAP, index, state->kept.value)->reason = reason;
    integral->phase = INTEGRAL_IN_GAP;
    state->kept.suspect = true;
}

static struct sample integrate(struct chain *chain, size_t index, double factor,
                               struct sample input)
{
    struct integral *integral = &chain->states[index].integral;
    struct kept *kept = &chain->states[index].kept;
    int64_t elapsed = chain->steady - integral->previous_at;

    if (!mark_is_bad(input.mark) && integral->phase == INTEGRAL_ADDING && elapsed > 0) {
        double seconds = (double)elapsed / (double)SECOND;
        double total = kept->value + factor * seconds * (integral->previous + input.value) / 2;
        if (isfinite(total))
            kept->value = total;
        else
            input = sample_bad(REASON_NOT_FINITE);
    }
    if (mark_is_bad(input.mark)) {
        note_gap(chain, index, mark_reason(input.mark));
        return input;
    }
    if (integral->phase == INTEGRAL_IN_GAP)
        chain_add_event(chain, CHAIN_INTEGRAL_GAP_END, index, kept->value)->duration = elapsed;
    else if (integral->phase == INTEGRAL_STOPPED)
        chain_add_event(chain, CHAIN_INTEGRAL_RESUMED, index, kept->value);

    *integral = (struct integral){input.value, chain->steady, INTEGRAL_ADDING};
    kept->kind = CHANNEL_INTEGRAL;
    return (struct sample){kept->value,
                           kept->suspect ? mark_make(QUALITY_SUSPECT, REASON_GAP) : input.mark};
}

static struct sample evaluate(const struct chain *chain, struct formula *formula)
{
    size_t count;
    const struct formula_input *inputs = formula_inputs(formula, &count);
    uint8_t mark = MARK_GOOD;
    for (size_t i = 0; i < count; i++) {
        uint8_t input = chain->marks[inputs[i].index];
        if (!inputs[i].tested || !mark_is_bad(input))
            mark = mark_inherit(mark, input);
    }
    return (struct sample){formula_evaluate(formula, chain->values), mark};
}

static struct sample neutron_flux(const struct chain *chain, const struct channel *channel)
{
    const struct collectron *detector = &channel->derivation.collectron;
    double current = chain->values[channel->inputs[0]], charge = chain->values[channel->inputs[1]];
    double flux, unburnt;
    if (detector->near_core) {
        flux =
            (current - detector->gamma) * detector->geo * 1e21 / (5.3 * (1 + 2.68 * detector->rho));
        unburnt = 1 - charge * detector->geo / 54;
    } else {
        flux = current * 1e21 / (5.85 * (1 + 2.2 * detector->rho)) * (0.1262 / detector->weight);
        unburnt = 1 - 0.1262 * charge / (50.9 * detector->weight);
    }
    if (unburnt <= 0)
        return sample_bad(REASON_OUTSIDE_LAW);
    return (struct sample){flux / unburnt, inputs_mark(chain, channel, 2)};
}

static struct sample weighted_sum(const struct chain *chain, const struct channel *channel)
{
    size_t count = channel->derivation.group.count;
    double sum = channel->derivation.group.constant;
    for (size_t i = 0; i < count; i++)
        sum += channel->derivation.group.weights[i] * chain->values[channel->inputs[i]];
    return (struct sample){sum, inputs_mark(chain, channel, count)};
}

static struct sample take_computed(struct chain *chain, const struct channel *channel, size_t index)
{
    if (!chain->computed)
        return sample_bad(chain->routine_failure);
    const struct device *device = chain->device;
    union cell cell = {.real = chain->computed[index]};
    size_t listed = channel->input_count - (channel->cold_junction.channel != NULL);
    chain->vector->cells[device->layout.columns[index].cell] = cell;
    return (struct sample){
        cell_as_shown(device->routine.is_double ? VALUE_REAL : VALUE_FLOAT32, cell),
        listed ? inputs_mark(chain, channel, listed) : chain->computed_mark};
}

static struct sample first_input(const struct chain *chain, const struct channel *channel)
{
    return (struct sample){chain->values[channel->inputs[0]], inputs_mark(chain, channel, 1)};
}

static struct sample derive(struct chain *chain, size_t index)
{
    const struct channel *channel = &chain->device->channels[index];
    struct channel_state *state = &chain->states[index];
    switch (channel->kind) {
    case CHANNEL_PARAMETER:
        return (struct sample){state->kept.value, MARK_GOOD};
    case CHANNEL_COMMON:
        return take_common(chain, channel, index);
    case CHANNEL_MEAN:
        return take_mean(&state->mean, channel->derivation.window, first_input(chain, channel));
    case CHANNEL_INTEGRAL:
        return integrate(chain, index, channel->derivation.integral.factor,
                         first_input(chain, channel));
    case CHANNEL_FORMULA:
        return evaluate(chain, state->formula);
    case CHANNEL_COLLECTRON:
        return neutron_flux(chain, channel);
    case CHANNEL_COMPUTED:
        return take_computed(chain, channel, index);
    case CHANNEL_GROUP:
        return weighted_sum(chain, channel);
    default:
        return sample_of(chain, index);
    }
}

struct sample derive_channel(struct chain *chain, size_t index)
{
    struct sample sample = derive(chain, index);
    if (mark_is_bad(sample.mark))
        return (struct sample){NAN, sample.mark};
    return isfinite(sample.value) ? sample : sample_bad(REASON_NOT_FINITE);
}
