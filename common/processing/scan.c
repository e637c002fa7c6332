/* One scan through the chain, stage after stage. */
#include <string.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/processing/chain_state.h"

/* Beyond two periods and this, a device's last vector no longer serves the others. */
#define LATE_MARGIN (500 * MILLISECOND)

struct chain_event *chain_add_event(struct chain *chain, enum chain_event_kind kind, size_t channel,
                                    double value)
{
    struct chain_event *event = &chain->events[chain->event_count++];
    *event = (struct chain_event){.kind = kind, .device = chain->device, .value = value};
    if (channel != CHAIN_EVERY_CHANNEL)
        event->channel = &chain->device->channels[channel];
    return event;
}

/* To the double nearest the decimal multiple, so that it prints with no more digits than that. */
static double round_to(double value, double step, struct decimal resolution)
{
    double steps = round(value / step);
    if (fabs(steps) >= 0x1p53)
        return value;
    double rounded =
        decimal_scale(decimal_from_integer((int64_t)steps), resolution, (struct decimal){0});
    return isfinite(rounded) ? rounded : value;
}

static void run_step(struct chain *chain, size_t index)
{
    const struct channel *channel = &chain->device->channels[index];
    const struct column *column = &chain->device->layout.columns[index];
    struct sample sample = condition_channel(chain, index, derive_channel(chain, index));
    union cell *cell = &chain->vector->cells[column->cell];
    double step = chain->states[index].step;

    if (sample.value < channel->low || sample.value > channel->high)
        sample.mark = mark_make(QUALITY_SUSPECT, REASON_LIMITS);
    chain->values[index] = sample.value;
    chain->marks[index] = sample.mark;
    /* A cell of another kind was filled exactly, from where its value came. */
    if (mark_is_bad(sample.mark))
        cell->bits = 0;
    else if (column->kind == VALUE_REAL)
        cell->real = step > 0 ? round_to(sample.value, step, channel->resolution) : sample.value;
}

void chain_begin(struct chain *chain, int64_t time, int64_t steady)
{
    const struct device *device = chain->device;
    chain->vector->time = time;
    chain->marks = vector_marks(&device->layout, chain->vector);
    chain->steady = steady;
    chain->event_count = 0;
    for (size_t i = 0; i < device->channel_count; i++)
        if (device->channels[i].kind == CHANNEL_MEASURED)
            decode_channel(chain, i);
    for (size_t i = 0; i < chain->early_count; i++)
        run_step(chain, chain->steps[i]);
}

void chain_routine_input(const struct chain *chain, double *values)
{
    memcpy(values, chain->values, chain->device->channel_count * sizeof *values);
    for (size_t i = chain->early_count; i < chain->step_count; i++)
        values[chain->steps[i]] = NAN;
}

/* A routine may have read any channel, and a test such as V(1) > 3 hides a NaN. */
static uint8_t routine_inputs_mark(const struct chain *chain)
{
    const struct device *device = chain->device;
    for (size_t i = 0; i < device->early_count; i++)
        if (mark_quality(chain->marks[device->order[i]]) >= QUALITY_SUSPECT &&
            device->layout.columns[device->order[i]].kind != VALUE_TEXT)
            return mark_make(QUALITY_SUSPECT, REASON_INPUT);
    return MARK_GOOD;
}

/* The first vector in each archive period is kept, so a skipped scan does not skip a row. */
static bool is_due_for_archive(struct chain *chain)
{
    const struct device *device = chain->device;
    int64_t period = chain->crossed_count > 0 ? device->alert.archive : device->archive;
    if (period == ARCHIVE_OFF || period == ARCHIVE_EVERY_VECTOR)
        return period == ARCHIVE_EVERY_VECTOR || (chain->first_scan && device_archives(device));

    int64_t slot = moment_floor(chain->vector->time, period);
    bool first_in_slot = chain->first_scan || slot != chain->archived_slot;
    chain->archived_slot = slot;
    return first_in_slot;
}

const struct vector *chain_finish(struct chain *chain, const double *computed, enum reason failure)
{
    struct vector *vector = chain->vector;
    chain->computed = computed;
    chain->routine_failure = failure ? failure : REASON_NO_ROUTINE;
    if (computed)
        chain->computed_mark = routine_inputs_mark(chain);
    for (size_t i = chain->early_count; i < chain->step_count; i++)
        run_step(chain, chain->steps[i]);

    int64_t former_period = chain_period(chain);
    bool asked = thresholds_check(chain), due = is_due_for_archive(chain);
    vector->flags = asked || due ? VECTOR_TO_ARCHIVE : 0;
    vector->seq = chain->published->seq + 1;

    chain->vector = chain->published;
    chain->published = vector;
    chain->fresh_until = chain->steady + 2 * MAX(former_period, chain_period(chain)) + LATE_MARGIN;
    if (chain->absence != REASON_PRODUCER_STOPPED)
        chain->absence = REASON_NONE;
    chain->first_scan = false;
    return vector;
}

const struct vector *chain_run(struct chain *chain, int64_t time)
{
    chain_begin(chain, time, time);
    return chain_finish(chain, NULL, REASON_NO_ROUTINE);
}

const struct chain_event *chain_events(const struct chain *chain, size_t *count)
{
    *count = chain->event_count;
    return chain->events;
}

int64_t chain_period(const struct chain *chain)
{
    return chain->crossed_count > 0 ? chain->device->alert.period : chain->device->period;
}
