/* The first screen: one row for each device. */
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/text/number.h"
#include "common/text/text.h"
#include "hmi/screens/console.h"
#include "hmi/screens/devices/device_keys.h"
#include "hmi/screens/devices/device_summary.h"
#include "hmi/screens/widgets/spelling.h"

enum {
    NAME,
    STATE,
    PERIOD,
    AGE,
    MISSED,
    QUALITY,
    LABEL,
    REASON,
    COLUMN_COUNT
};

static const struct table_column columns[COLUMN_COUNT] = {
    [NAME] = {"DEVICE", 8, 8, .round = 0, .growth_round = 2, .sorts = true},
    [STATE] = {"STATE", 7, 7, .round = 1, .sorts = true},
    [PERIOD] = {"PERIOD", 7, 7, .round = 4, .to_right = true, .sorts = true},
    [AGE] = {"AGE", 6, 6, .round = 3, .to_right = true, .sorts = true},
    [MISSED] = {"MISSED", 7, 7, .round = 4, .to_right = true, .sorts = true},
    [QUALITY] = {"QUALITY", 7, 15, .round = 0, .growth_round = 5, .sorts = true},
    [LABEL] = {"LABEL", 8, 8, .round = 6, .growth_round = 6},
    [REASON] = {"REASON", 24, 40, .round = 7, .growth_round = 7},
};

enum {
    NAME_WIDTH_MAX = 24
};

struct overview {
    const struct attachment *attachment;
    const struct shm_header *header;
    struct table_column columns[COLUMN_COUNT];
    struct table *table;
    struct vector *vector; /* room for any device's */
};

static const char *name_of(void *screen, size_t device)
{
    const struct overview *overview = screen;
    return shm_text(overview->header, shm_device(overview->header, device)->name);
}

static const char *label_of(const struct overview *overview, size_t device)
{
    return shm_text(overview->header, shm_device(overview->header, device)->label);
}

static struct device_summary summary_of(struct overview *overview, size_t device)
{
    return device_summary_read(overview->attachment, device, overview->vector);
}

static bool matches(void *screen, size_t device, const char *wanted)
{
    if (spelling_contains(name_of(screen, device), wanted) ||
        spelling_contains(label_of(screen, device), wanted))
        return true;
    struct device_summary summary = summary_of(screen, device);
    return strcasecmp(summary.state, wanted) == 0 ||
           strcasecmp(quality_name(summary.worst), wanted) == 0;
}

/* What needs looking at comes first. */
static struct sort_key key_of(void *screen, size_t device, size_t column)
{
    struct overview *overview = screen;
    const struct shm_device *shared = shm_device(overview->header, device);
    switch (column) {
    case NAME:
        return (struct sort_key){.text = name_of(screen, device)};
    case STATE:
        return (struct sort_key){.number = (double)shm_get(&shared->state)};
    case PERIOD:
        return (struct sort_key){.number = (double)shm_device_period(shared)};
    case AGE: /* in whole seconds, or the rows would never keep still */
        return (struct sort_key){.number = -floor((double)summary_of(screen, device).age / 1e9)};
    case MISSED:
        return (struct sort_key){.number = -(double)shm_get(&shared->overruns)};
    default:
        return (struct sort_key){.number = -(double)summary_of(screen, device).worst};
    }
}

static void draw_quality(struct area cell, const struct device_summary *summary, uint64_t channels)
{
    char count[2 * NUMBER_SIZE];
    snprintf(count, sizeof count, " %zu/%" PRIu64, summary->worst_count, channels);
    draw_text(&cell, STYLE_PLAIN, quality_name(summary->worst));
    if (summary->worst != QUALITY_GOOD && draw_width(count) <= cell.width)
        draw_left(cell, count);
}

static unsigned draw_row(void *screen, size_t device, const struct area *cells)
{
    struct overview *overview = screen;
    const struct shm_device *shared = shm_device(overview->header, device);
    struct device_summary summary = summary_of(overview, device);
    char missed[NUMBER_SIZE];
    number_print_unsigned(missed, shm_get(&shared->overruns));

    draw_left(cells[NAME], name_of(overview, device));
    draw_left(cells[STATE], summary.state);
    draw_number(cells[PERIOD], duration_text(shm_device_period(shared)).text);
    draw_number(cells[AGE], summary.age_text.text);
    draw_number(cells[MISSED], missed);
    draw_quality(cells[QUALITY], &summary, shared->channel_count);
    draw_left(cells[LABEL], label_of(overview, device));
    draw_left(cells[REASON], reason_text(mark_reason(summary.worst_mark)));
    return summary.style;
}

static void *open_overview(struct console *console, const char *subject)
{
    static const struct table_source source = {name_of, matches, key_of, draw_row};
    struct overview *overview = memory_new(1, sizeof *overview);
    (void)subject;
    overview->attachment = console_attachment(console);
    overview->table = table_create(overview->columns, COLUMN_COUNT, &source, overview);
    memcpy(overview->columns, columns, sizeof columns);
    return overview;
}

static void close_overview(void *screen)
{
    struct overview *overview = screen;
    table_destroy(overview->table);
    free(overview->vector);
    free(overview);
}

static void attach(void *screen)
{
    struct overview *overview = screen;
    size_t vector_size = sizeof(struct vector);
    int name_width = 0, label_width = 0;

    overview->header = attachment_header(overview->attachment);
    for (size_t i = 0; i < overview->header->device_count; i++) {
        vector_size = MAX(vector_size, client_layout(overview->attachment->client, i)->vector_size);
        name_width = MAX(name_width, draw_width(name_of(overview, i)));
        label_width = MAX(label_width, draw_width(label_of(overview, i)));
    }
    overview->columns[NAME].most = MAX(columns[NAME].least, MIN(name_width, NAME_WIDTH_MAX));
    overview->columns[LABEL].most = label_width;

    free(overview->vector);
    overview->vector = memory_new(1, vector_size);
    table_fill(overview->table, overview->header->device_count);
}

/* The selected device in full, and the first thing that is wrong with it. */
static void draw_detail(struct overview *overview, size_t device, struct area area)
{
    const struct shm_device *shared = shm_device(overview->header, device);
    const struct layout *layout = client_layout(overview->attachment->client, device);
    struct device_summary summary = summary_of(overview, device);
    struct area line = area_take_top(&area, 1);

    draw_text(&line, STYLE_STRONG, name_of(overview, device));
    draw_printf(&line, STYLE_PLAIN, "  %zu channel%s  %s", layout->count,
                text_plural(layout->count), label_of(overview, device));
    if (summary.style == STYLE_PLAIN)
        return;

    struct buffer text = {0};
    uint8_t mark = summary.worst_mark;
    buffer_printf(&text, "%s is %s: %s. ", layout->columns[summary.worst_channel].name,
                  quality_name(summary.worst), reason_text(mark_reason(mark)));
    device_summary_add_cause(&text, overview->header,
                             shm_channel(overview->header, shared, summary.worst_channel), mark);
    draw_paragraph(area, summary.style, buffer_text(&text));
    buffer_free(&text);
}

static void draw(void *screen, struct area view)
{
    struct overview *overview = screen;
    if (!overview->header)
        return;
    table_update(overview->table);
    int selected = table_selected(overview->table);

    struct area title = area_take_top(&view, 1), detail = table_take_detail(&view);
    table_draw_position(overview->table, &title);
    draw_text(&title, STYLE_STRONG, "Overview");
    table_draw(overview->table, view);
    if (selected >= 0)
        draw_detail(overview, (size_t)selected, detail);
}

static int follows(void *screen)
{
    (void)screen;
    return FOLLOW_ALL;
}

static struct table *table_of(void *screen)
{
    return ((struct overview *)screen)->table;
}

static int selected_device(void *screen)
{
    return table_selected(table_of(screen));
}

static const struct binding *const bindings[] = {&device_key_open, &device_key_start,
                                                 &device_key_stop, NULL};

static const struct legend legend[] = {
    {"PERIOD", "The time from one scan of the device to the next"},
    {"AGE", "The time since its latest scan"},
    {"MISSED", "Scans skipped because the one before had not ended"},
    {"QUALITY", "The worst among its channels, and how many have it"},
    {"Filter", "Part of a name or label, or a word such as bad or stopped"},
    {0},
};

const struct screen_kind overview_screen = {
    .title = "overview",
    .bindings = bindings,
    .legend = legend,
    .open = open_overview,
    .close = close_overview,
    .attach = attach,
    .draw = draw,
    .follows = follows,
    .device = selected_device,
    .table = table_of,
};
