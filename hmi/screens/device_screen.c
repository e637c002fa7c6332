/* One device: its state, its channels, and the selected one in full. */
#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/text/number.h"
#include "hmi/screens/console.h"
#include "hmi/screens/devices/channel_table.h"
#include "hmi/screens/devices/device_keys.h"

struct device_view {
    const struct attachment *attachment;
    char *name;
    struct channel_table *channels;
    struct device_values *values; /* NULL while the frontal has no such device */
    struct error absence;
};

static void *open_device(struct console *console, const char *name)
{
    struct device_view *view = memory_new(1, sizeof *view);
    view->attachment = console_attachment(console);
    view->name = memory_copy_text(name);
    view->channels = channel_table_create();
    return view;
}

static void close_device(void *screen)
{
    struct device_view *view = screen;
    channel_table_destroy(view->channels);
    device_values_destroy(view->values);
    free(view->name);
    free(view);
}

static void attach(void *screen)
{
    struct device_view *view = screen;
    int index = client_find_device(view->attachment->client, view->name, &view->absence);
    device_values_destroy(view->values);
    view->values = index < 0 ? NULL : device_values_create(view->attachment, (size_t)index);
    channel_table_fill(view->channels, view->values);
}

static struct table *table_of(void *screen)
{
    return channel_table_rows(((struct device_view *)screen)->channels);
}

static void draw_title(struct device_view *view, struct area line)
{
    const struct device_values *values = view->values;
    uint64_t missed = shm_get(&values->device->overruns);

    table_draw_position(table_of(view), &line);
    draw_text(&line, STYLE_STRONG, view->name);
    draw_printf(&line, STYLE_PLAIN, "  %s  period %s  age %s", values->summary.state,
                duration_text(shm_device_period(values->device)).text,
                values->summary.age_text.text);
    if (missed > 0)
        draw_printf(&line, STYLE_PLAIN, "  missed %" PRIu64, missed);
    draw_printf(&line, STYLE_PLAIN, "  %s", shm_text(values->header, values->device->label));
}

/* What a row may have had to cut, and why the value is not good. */
static void draw_detail(const struct device_view *view, size_t channel, struct area area)
{
    const struct device_values *values = view->values;
    const struct shm_header *header = values->header;
    const struct shm_channel *shared = device_values_channel(values, channel);
    uint8_t mark = device_values_mark(values, channel);
    struct area line = area_take_top(&area, 1);
    struct buffer text = {0};
    char low[NUMBER_SIZE], high[NUMBER_SIZE];

    draw_printf(&line, STYLE_STRONG, "%s.%s", view->name, shm_text(header, shared->name));
    if (shared->head < header->head_count)
        draw_printf(&line, STYLE_PLAIN, "  head %s",
                    shm_text(header, shm_head(header, shared->head)->name));
    number_print(low, shared->low);
    number_print(high, shared->high);
    if (isfinite(shared->low) || isfinite(shared->high))
        draw_printf(&line, STYLE_PLAIN, "  limits %s to %s", low, high);
    draw_printf(&line, STYLE_PLAIN, "  %s", shm_text(header, shared->label));

    if (mark_quality(mark) != QUALITY_GOOD) {
        buffer_printf(&text, "%s: %s", quality_name(mark_quality(mark)),
                      reason_text(mark_reason(mark)));
        device_values_add_last_good(&text, values, channel);
        buffer_add_text(&text, ". ");
        device_summary_add_cause(&text, header, shared, mark);
    } else if (shared->kind == VALUE_TEXT) {
        buffer_add_text(&text, device_values_text(values, channel).text);
    } else {
        channel_table_add_scale(&text, view->channels, channel);
    }
    draw_paragraph(area, device_values_style(values, channel), buffer_text(&text));
    buffer_free(&text);
}

static void draw(void *screen, struct area area)
{
    struct device_view *view = screen;
    if (!view->values) {
        draw_paragraph(area, STYLE_WARNING, view->absence.text);
        return;
    }
    device_values_read(view->values);
    channel_table_update(view->channels, area.width);
    int selected = table_selected(table_of(view));

    draw_title(view, area_take_top(&area, 1));
    struct area detail = table_take_detail(&area);
    table_draw(table_of(view), area);
    if (selected >= 0)
        draw_detail(view, (size_t)selected, detail);
}

static int index_of(void *screen)
{
    const struct device_view *view = screen;
    return view->values ? (int)view->values->index : -1;
}

static int follows(void *screen)
{
    return index_of(screen) < 0 ? FOLLOW_NONE : index_of(screen);
}

static const struct binding *const bindings[] = {&device_key_start, &device_key_stop, NULL};

static const struct legend legend[] = {
    {"suspect", "The value is usable but doubtful"},
    {"bad  ---", "There is no value; the last good one and its age follow"},
    {"###", "The number needs a wider window"},
    {"LIMITS", "Where the value lies between its limits; < or > when past one"},
    {"LAST", "Recent values, each row to its own scale; blank where bad"},
    {"Filter", "Part of a name or label, a unit, or a word such as bad"},
    {0},
};

const struct screen_kind device_screen = {
    .title = "device screen",
    .bindings = bindings,
    .legend = legend,
    .open = open_device,
    .close = close_device,
    .attach = attach,
    .draw = draw,
    .follows = follows,
    .device = index_of,
    .table = table_of,
};
