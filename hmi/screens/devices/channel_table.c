#include "hmi/screens/devices/channel_table.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "hmi/screens/widgets/spelling.h"

enum {
    NAME,
    VALUE,
    UNIT,
    QUALITY,
    LABEL,
    BAR,
    TREND,
    REASON,
    COLUMN_COUNT
};

static const struct table_column columns[COLUMN_COUNT] = {
    [NAME] = {"CHANNEL", 7, 24, .round = 0, .growth_round = 3, .sorts = true},
    [VALUE] = {"VALUE", 8, 26, .round = 0, .growth_round = 1, .to_right = true, .sorts = true},
    [UNIT] = {"UNIT", 4, 10, .round = 2, .growth_round = 3},
    [QUALITY] = {"QUALITY", 7, 7, .round = 2, .sorts = true},
    [LABEL] = {"LABEL", 10, 40, .round = 4, .growth_round = 6},
    [BAR] = {"LIMITS", 10, 22, .round = 5, .growth_round = 8, .is_picture = true},
    [TREND] = {"", 12, HISTORY_STEPS, .round = 4, .growth_round = 8, .is_picture = true},
    [REASON] = {"REASON", 56, 80, .round = 7, .growth_round = 9},
};

/* Less than this of a reason or of a sparkline tells nothing. */
enum {
    SCRAP_WIDTH = 8
};

struct channel_table {
    const struct device_values *values;
    struct table_column columns[COLUMN_COUNT];
    struct table *table;
    char trend_title[48];
    int width, steps; /* of the table, and of a sparkline */
};

static const char *name_of(void *owner, size_t channel)
{
    return ((struct channel_table *)owner)->values->layout->columns[channel].name;
}

static const char *label_of(const struct device_values *values, size_t channel)
{
    return shm_text(values->header, device_values_channel(values, channel)->label);
}

static enum quality quality_of(const struct device_values *values, size_t channel)
{
    return mark_quality(device_values_mark(values, channel));
}

static double number_of(const struct device_values *values, size_t channel)
{
    return format_number_of(values->layout, values->current, channel);
}

static bool matches(void *owner, size_t channel, const char *wanted)
{
    const struct device_values *values = ((struct channel_table *)owner)->values;
    return spelling_contains(name_of(owner, channel), wanted) ||
           spelling_contains(label_of(values, channel), wanted) ||
           strcasecmp(values->layout->columns[channel].unit, wanted) == 0 ||
           strcasecmp(quality_name(quality_of(values, channel)), wanted) == 0;
}

/* The highest and the worst come first. */
static struct sort_key key_of(void *owner, size_t channel, size_t column)
{
    const struct device_values *values = ((struct channel_table *)owner)->values;
    if (column == NAME)
        return (struct sort_key){.text = name_of(owner, channel)};
    if (column == VALUE)
        return (struct sort_key){.number = -number_of(values, channel)};
    return (struct sort_key){.number = -(double)quality_of(values, channel)};
}

static void draw_value(const struct device_values *values, size_t channel, const struct area *cells)
{
    struct area cell = cells[VALUE];
    enum quality quality = quality_of(values, channel);
    /* With no room for its quality, a doubtful value must still not pass for good. */
    if (cells[QUALITY].width == 0 && quality != QUALITY_GOOD && quality != QUALITY_BAD)
        draw_left(area_take_right(&cell, 1), "?");

    if (values->layout->columns[channel].kind == VALUE_TEXT)
        draw_right(cell, device_values_text(values, channel).text);
    else
        draw_number(cell, device_values_text(values, channel).text);
}

/* Returns the column where it ends. Short of room, the reason gives way to the last good value. */
static int draw_reason(const struct device_values *values, size_t channel, struct area line)
{
    const char *reason = reason_text(mark_reason(device_values_mark(values, channel)));
    struct buffer tail = {0};
    device_values_add_last_good(&tail, values, channel);
    int room = line.width - draw_width(buffer_text(&tail));
    bool both = room >= SCRAP_WIDTH;

    draw_left(area_take_left(&line, MIN(draw_width(reason), both ? room : line.width)), reason);
    if (both)
        draw_text(&line, STYLE_PLAIN, buffer_text(&tail));
    buffer_free(&tail);
    return line.x;
}

static void draw_trend(const struct device_values *values, size_t channel, struct area cell)
{
    int decimals = device_values_channel(values, channel)->decimals;
    struct extent extents[HISTORY_STEPS];
    history_extents(values->history, channel, values->now, extents, cell.width);
    /* A whole number may be a state, whose least change matters. */
    gauge_draw_sparkline(cell, extents, decimals > 0 ? pow(10, -decimals) : 0);
}

static unsigned draw_row(void *owner, size_t channel, const struct area *cells)
{
    const struct channel_table *channels = owner;
    const struct device_values *values = channels->values;
    const struct shm_channel *shared = device_values_channel(values, channel);
    enum quality quality = quality_of(values, channel);
    double number = number_of(values, channel);

    draw_left(cells[NAME], name_of(owner, channel));
    draw_value(values, channel, cells);
    draw_left(cells[UNIT], values->layout->columns[channel].unit);
    draw_left(cells[QUALITY], quality_name(quality));

    /* Without a column of its own, the reason takes the place of what follows the quality. */
    int covered = 0;
    if (quality != QUALITY_GOOD && cells[REASON].width > 0) {
        draw_reason(values, channel, cells[REASON]);
    } else if (quality != QUALITY_GOOD && cells[QUALITY].width > 0) {
        struct area rest = cells[QUALITY];
        rest.width = channels->width - rest.x;
        area_take_left(&rest, cells[QUALITY].width + 1);
        covered = draw_reason(values, channel, rest);
    }

    if (cells[LABEL].x > covered)
        draw_left(cells[LABEL], label_of(values, channel));
    if (cells[BAR].x > covered && !isnan(number))
        gauge_draw_bar(cells[BAR], number, shared->low, shared->high);
    struct area trend = cells[TREND];
    area_take_left(&trend, MAX(0, covered + 1 - trend.x));
    if (trend.width >= SCRAP_WIDTH)
        draw_trend(values, channel, trend);
    return device_values_style(values, channel);
}

struct channel_table *channel_table_create(void)
{
    static const struct table_source source = {name_of, matches, key_of, draw_row};
    struct channel_table *channels = memory_new(1, sizeof *channels);
    memcpy(channels->columns, columns, sizeof columns);
    channels->columns[TREND].title = channels->trend_title;
    channels->table = table_create(channels->columns, COLUMN_COUNT, &source, channels);
    return channels;
}

void channel_table_destroy(struct channel_table *channels)
{
    table_destroy(channels->table);
    free(channels);
}

static void widen(struct channel_table *channels, size_t column, int width)
{
    int *most = &channels->columns[column].most;
    *most = MAX(*most, MIN(width, columns[column].most));
}

void channel_table_fill(struct channel_table *channels, const struct device_values *values)
{
    struct table_column *sized = channels->columns;
    size_t count = values ? values->layout->count : 0;
    channels->values = values;

    /* Labels and bars get no room unless a channel has one. */
    sized[NAME].most = sized[VALUE].most = sized[UNIT].most = 1;
    sized[LABEL].most = sized[BAR].most = 0;
    for (size_t i = 0; i < count; i++) {
        const struct shm_channel *shared = device_values_channel(values, i);
        widen(channels, NAME, draw_width(name_of(channels, i)));
        widen(channels, UNIT, draw_width(values->layout->columns[i].unit));
        widen(channels, LABEL, draw_width(label_of(values, i)));
        if (isfinite(shared->low) && isfinite(shared->high))
            widen(channels, BAR, columns[BAR].most);
    }
    table_fill(channels->table, count);
}

static struct duration_text span_of(const struct channel_table *channels)
{
    int64_t span = channels->steps * history_step(channels->values->history);
    return span < 2 * MINUTE ? format_age(span) : duration_rounded(span);
}

void channel_table_update(struct channel_table *channels, int width)
{
    const struct device_values *values = channels->values;
    /* The column never narrows, so that the others keep still. */
    for (size_t i = 0; i < values->layout->count; i++)
        widen(channels, VALUE, draw_width(device_values_text(values, i).text));

    channels->steps = table_column_width(channels->table, TREND, width);
    snprintf(channels->trend_title, sizeof channels->trend_title, "LAST %s",
             span_of(channels).text);
    channels->width = width;
    table_update(channels->table);
}

void channel_table_add_scale(struct buffer *out, const struct channel_table *channels,
                             size_t channel)
{
    const struct device_values *values = channels->values;
    int decimals = device_values_channel(values, channel)->decimals;
    struct extent extents[HISTORY_STEPS];
    history_extents(values->history, channel, values->now, extents, channels->steps);

    struct extent all = extent_of_all(extents, channels->steps);
    if (all.low < all.high)
        buffer_printf(out, "Between %s and %s in the last %s", format_bound(all.low, decimals).text,
                      format_bound(all.high, decimals).text, span_of(channels).text);
}

struct table *channel_table_rows(struct channel_table *channels)
{
    return channels->table;
}
