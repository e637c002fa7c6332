#include "hmi/ctl/export/summary.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/moment.h"

enum {
    TEXT_CELLS = VALUE_TEXT_MAX / sizeof(union cell)
};

const char *const statistic_names[STATISTIC_COUNT] = {"mean", "min", "max", "last"};

/* A channel's kind can change with its definition, even within an interval. */
struct number {
    enum value_kind kind;
    union cell cell;
    long double exact; /* holds every 64-bit integer */
};

struct tally {
    int channel; /* in the latest layout, or -1 */
    uint64_t count;
    long double sum, lost; /* `lost` is what rounding has taken from `sum` */
    struct number min, max, last;
    bool ends_with_text;
    char text[VALUE_TEXT_MAX + 1];
};

struct summary {
    struct summary_plan plan;
    const struct name_list *channels;
    struct zone *zone;
    struct arena arena;
    struct layout layout;
    struct vector *row;

    const struct layout *source;
    struct tally *tallies;
    bool open;
    int64_t start;
    uint64_t seq;
};

struct summary *summary_create(const struct summary_plan *plan, const struct name_list *channels,
                               struct zone *zone)
{
    struct summary *summary = memory_new(1, sizeof *summary);
    *summary = (struct summary){.plan = *plan, .channels = channels, .zone = zone};
    summary->tallies = memory_new(channels->count, sizeof *summary->tallies);

    struct layout *layout = &summary->layout;
    layout->count = channels->count * plan->count;
    layout->columns = arena_new(&summary->arena, layout->count, sizeof *layout->columns);
    for (size_t i = 0; i < layout->count; i++) {
        const char *name = channels->items[i / plan->count];
        enum statistic statistic = plan->statistics[i % plan->count];
        if (plan->count > 1)
            name = arena_printf(&summary->arena, "%s.%s", name, statistic_names[statistic]);
        layout->columns[i] = (struct column){
            .name = name, .unit = "", .cell_count = statistic == STATISTIC_LAST ? TEXT_CELLS : 1};
    }
    layout_place(layout);
    summary->row = vector_new(layout, 1);
    return summary;
}

void summary_destroy(struct summary *summary)
{
    if (!summary)
        return;
    arena_free(&summary->arena);
    free(summary->tallies);
    free(summary->row);
    free(summary);
}

const struct layout *summary_layout(const struct summary *summary)
{
    return &summary->layout;
}

/* The hour that clocks repeat has short intervals of its own, and lengthens a longer one. */
static int64_t interval_start(const struct summary *summary, int64_t time)
{
    int64_t every = summary->plan.every, instants[2];
    if (!summary->zone)
        return moment_floor(time, every);
    int64_t local = moment_floor(time + zone_offset(summary->zone, time), every);
    if (every <= HOUR && zone_instants(summary->zone, local, instants) == 2 && instants[1] <= time)
        return instants[1];
    return zone_first_instant(summary->zone, local);
}

static void use_layout(struct summary *summary, const struct layout *layout)
{
    summary->source = layout;
    for (size_t i = 0; i < summary->channels->count; i++)
        summary->tallies[i].channel = layout_find(layout, summary->channels->items[i]);
}

static void tally_number(struct tally *tally, enum value_kind kind, union cell cell)
{
    struct number number = {kind, cell,
                            kind == VALUE_SIGNED     ? (long double)cell.integer
                            : kind == VALUE_UNSIGNED ? (long double)cell.bits
                                                     : (long double)cell.real};
    if (!isfinite(number.exact))
        return;
    if (tally->count == 0 || number.exact < tally->min.exact)
        tally->min = number;
    if (tally->count == 0 || number.exact > tally->max.exact)
        tally->max = number;
    tally->last = number;
    tally->ends_with_text = false;
    tally->count++;

    long double term = number.exact + tally->lost, sum = tally->sum + term;
    tally->lost = term - (sum - tally->sum);
    tally->sum = sum;
}

const struct vector *summary_add(struct summary *summary, const struct layout *layout,
                                 const struct vector *vector)
{
    int64_t start = interval_start(summary, vector->time);
    const struct vector *row = start > summary->start ? summary_finish(summary) : NULL;
    if (!summary->open)
        summary->start = start;
    summary->open = true;
    summary->seq = vector->seq;

    if (layout != summary->source)
        use_layout(summary, layout);
    for (size_t i = 0; i < summary->channels->count; i++) {
        struct tally *tally = &summary->tallies[i];
        if (tally->channel < 0 ||
            mark_quality(vector_marks(layout, vector)[tally->channel]) != QUALITY_GOOD)
            continue;
        const struct column *column = &layout->columns[tally->channel];
        if (column->kind == VALUE_TEXT) {
            vector_print(layout, vector, (size_t)tally->channel, tally->text);
            tally->ends_with_text = true;
        } else {
            tally_number(tally, column->kind, vector->cells[column->cell]);
        }
    }
    return row;
}

/* The mean of 32-bit floats has no more digits than they do. */
static struct number mean_of(const struct tally *tally)
{
    if (tally->min.exact == tally->max.exact)
        return tally->last;
    long double mean = tally->sum / (long double)tally->count;
    if (tally->min.kind == VALUE_FLOAT32 && tally->max.kind == VALUE_FLOAT32 &&
        (float)tally->min.exact == tally->min.exact && (float)tally->max.exact == tally->max.exact)
        return (struct number){.kind = VALUE_FLOAT32, .cell.real = (float)mean};
    return (struct number){.kind = VALUE_REAL, .cell.real = (double)mean};
}

/* False if the interval has no such value. */
static bool put_statistic(const struct tally *tally, enum statistic statistic,
                          struct column *column, union cell *cells)
{
    if (statistic == STATISTIC_LAST && tally->ends_with_text) {
        column->kind = VALUE_TEXT;
        memcpy(cells, tally->text, VALUE_TEXT_MAX);
        return true;
    }
    if (tally->count == 0)
        return false;
    struct number number = statistic == STATISTIC_MEAN  ? mean_of(tally)
                           : statistic == STATISTIC_MIN ? tally->min
                           : statistic == STATISTIC_MAX ? tally->max
                                                        : tally->last;
    column->kind = number.kind;
    *cells = number.cell;
    return true;
}

const struct vector *summary_finish(struct summary *summary)
{
    if (!summary->open)
        return NULL;
    struct vector *row = summary->row;
    row->time = summary->start;
    row->seq = summary->seq;
    for (size_t i = 0, count = summary->plan.count; i < summary->layout.count; i++) {
        struct column *column = &summary->layout.columns[i];
        bool good = put_statistic(&summary->tallies[i / count], summary->plan.statistics[i % count],
                                  column, &row->cells[column->cell]);
        vector_marks(&summary->layout, row)[i] =
            good ? MARK_GOOD : mark_make(QUALITY_BAD, REASON_EMPTY);
    }
    for (size_t i = 0; i < summary->channels->count; i++)
        summary->tallies[i] = (struct tally){.channel = summary->tallies[i].channel};
    summary->open = false;
    return row;
}
