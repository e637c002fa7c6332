#include "hmi/screens/devices/history.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "hmi/screens/format.h"

struct history {
    const struct layout *layout;
    int64_t period, step;
    int64_t origin;         /* when step 0 began; NEVER before the first vector */
    int64_t newest;         /* the number of the last step */
    struct extent *extents; /* a ring of HISTORY_STEPS, each with one extent a channel */
    struct vector *last_good;
    int64_t *last_good_times; /* NEVER without one */
};

static const struct extent empty = {INFINITY, -INFINITY}, broken = {NAN, NAN};

/* Several scans to a step: to shift every sparkline at each scan would fill a 9600 baud line. */
static int64_t step_for(int64_t period)
{
    int64_t wanted = MAX(SECOND, MIN(5 * period, 5 * SECOND));
    return (wanted + period - 1) / period * period;
}

struct history *history_create(const struct layout *layout, int64_t period)
{
    struct history *history = memory_new(1, sizeof *history);
    *history = (struct history){
        .layout = layout,
        .period = period,
        .step = step_for(period),
        .origin = NEVER,
        .extents = memory_new(HISTORY_STEPS * layout->count, sizeof(struct extent)),
        .last_good = vector_new(layout, 1),
        .last_good_times = memory_new(layout->count, sizeof(int64_t)),
    };
    for (size_t i = 0; i < layout->count; i++)
        history->last_good_times[i] = NEVER;
    return history;
}

void history_destroy(struct history *history)
{
    free(history->extents);
    free(history->last_good);
    free(history->last_good_times);
    free(history);
}

static int64_t step_at(const struct history *history, int64_t time)
{
    return moment_floor(time - history->origin, history->step) / history->step;
}

static struct extent *extents_of(const struct history *history, int64_t step)
{
    return history->extents + (size_t)(step % HISTORY_STEPS) * history->layout->count;
}

static void advance_to(struct history *history, int64_t time)
{
    /* When the wall clock steps back, the sparklines start again. */
    if (history->origin == NEVER || step_at(history, time) < history->newest) {
        /* Steps change between scans, where jitter cannot leave one empty. */
        history->origin = time - history->period / 2;
        history->newest = -1;
    }
    int64_t newest = step_at(history, time);
    for (int64_t step = MAX(history->newest, newest - HISTORY_STEPS) + 1; step <= newest; step++)
        for (size_t i = 0; i < history->layout->count; i++)
            extents_of(history, step)[i] = empty;
    history->newest = newest;
}

void history_add(struct history *history, const struct vector *vector)
{
    const struct layout *layout = history->layout;
    const uint8_t *marks = vector_marks(layout, vector);
    advance_to(history, vector->time);
    struct extent *extents = extents_of(history, history->newest);

    for (size_t i = 0; i < layout->count; i++) {
        double value = format_number_of(layout, vector, i);
        if (isnan(value))
            extents[i] = broken;
        if (value < extents[i].low)
            extents[i].low = value;
        if (value > extents[i].high)
            extents[i].high = value;

        if (mark_quality(marks[i]) == QUALITY_GOOD) {
            const struct column *column = &layout->columns[i];
            memcpy(&history->last_good->cells[column->cell], &vector->cells[column->cell],
                   column->cell_count * sizeof(union cell));
            history->last_good_times[i] = vector->time;
        }
    }
}

int64_t history_step(const struct history *history)
{
    return history->step;
}

void history_extents(const struct history *history, size_t channel, int64_t now,
                     struct extent *extents, int count)
{
    /* A step is a gap only once its scan is overdue. */
    int64_t overdue = now - history->period - SECOND;
    int64_t last = history->origin == NEVER ? -1 : MAX(history->newest, step_at(history, overdue));

    for (int i = 0; i < count; i++) {
        int64_t step = last - (count - 1 - i);
        extents[i] =
            step >= 0 && step <= history->newest ? extents_of(history, step)[channel] : empty;
    }
}

const struct vector *history_last_good(const struct history *history, size_t channel, int64_t *time)
{
    *time = history->last_good_times[channel];
    return *time == NEVER ? NULL : history->last_good;
}
