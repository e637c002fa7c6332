#include "hmi/screens/banner.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/text/text.h"
#include "hmi/screens/format.h"
#include "shm/slot.h"

/* From the last to be left out of a narrow banner to the first. */
enum part {
    PART_STATE,
    PART_ARCHIVE,
    PART_HEADS,
    PART_CLOCK,
    PART_INSTANCE,
    PART_DEVICES,
    PART_REALTIME,
    PART_READONLY,
    PART_COUNT
};

struct item {
    unsigned style;
    char full[80], brief[40];
    const char *shown; /* one of the two, or NULL */
};

static void set(struct item *item, unsigned style, const char *full, const char *brief)
{
    item->style = style;
    text_copy(item->full, sizeof item->full, full);
    text_copy(item->brief, sizeof item->brief, brief);
}

static void describe_devices(const struct shm_header *header, struct item *item)
{
    uint64_t running = 0;
    for (uint64_t i = 0; i < header->device_count; i++)
        running += shm_get(&shm_device(header, i)->state) == DEVICE_RUNNING;
    snprintf(item->full, sizeof item->full, "%" PRIu64 " running, %" PRIu64 " stopped", running,
             header->device_count - running);
    snprintf(item->brief, sizeof item->brief, "%" PRIu64 "/%" PRIu64 " running", running,
             header->device_count);
}

static void describe_heads(const struct shm_header *header, struct item *item)
{
    uint64_t out = 0;
    for (uint64_t i = 0; i < header->head_count; i++)
        out += shm_get(&shm_head(header, i)->state) == HEAD_OUT_OF_SERVICE;
    if (out == 0)
        return;
    item->style = STYLE_FAULT;
    snprintf(item->full, sizeof item->full, "%" PRIu64 " head%s out of service", out,
             text_plural(out));
    snprintf(item->brief, sizeof item->brief, "%" PRIu64 " head%s out", out, text_plural(out));
}

static void describe_frontal(const struct shm_header *header, struct item *items)
{
    char trouble[SHM_NOTE_SIZE];
    note_read(&header->archive_trouble, trouble);
    if (trouble[0])
        set(&items[PART_ARCHIVE], STYLE_FAULT, "archive failing", "archive!");
    else if (shm_get(&header->archive_lost) > 0)
        set(&items[PART_ARCHIVE], STYLE_WARNING, "archive has gaps", "gaps!");

    if (shm_get(&header->stopping))
        set(&items[PART_STATE], STYLE_WARNING, "STOPPING", "STOPPING");
    else
        set(&items[PART_STATE], STYLE_STRONG, "LIVE", "LIVE");
    if (!shm_get(&header->realtime))
        set(&items[PART_REALTIME], STYLE_WARNING, "not real-time", "not RT");
    describe_devices(header, &items[PART_DEVICES]);
    describe_heads(header, &items[PART_HEADS]);
}

/* "" is the zone that the console was started in. */
static void use_zone(const char *zone)
{
    static char *inherited;
    static bool known;
    const char *current = getenv("TZ");
    if (!known && current)
        inherited = memory_copy_text(current);
    known = true;

    const char *wanted = zone[0] ? zone : inherited;
    if (!wanted)
        unsetenv("TZ");
    else if (!current || strcmp(current, wanted) != 0)
        setenv("TZ", wanted, 1);
    tzset();
}

static void describe_clock(const struct shm_header *header, struct item *item)
{
    time_t now = moment_wall() / SECOND;
    struct tm local;
    use_zone(header ? shm_text(header, header->timezone) : "");
    localtime_r(&now, &local);
    strftime(item->full, sizeof item->full, "%H:%M:%S %Z", &local);
    strftime(item->brief, sizeof item->brief, "%H:%M:%S", &local);
}

/* Each item has a space on both sides. As many as can show briefly, then as many in full. */
static void fit(struct item *items, int room)
{
    for (struct item *item = items; item < items + PART_COUNT; item++) {
        int width = draw_width(item->brief) + 2;
        if (item->brief[0] && (width <= room || item == items)) {
            item->shown = item->brief;
            room -= width;
        }
    }
    for (struct item *item = items; item < items + PART_COUNT; item++) {
        int more = draw_width(item->full) - draw_width(item->brief);
        if (item->shown && more <= room) {
            item->shown = item->full;
            room -= more;
        }
    }
}

void banner_draw(const struct attachment *attachment, bool readonly, struct area line)
{
    static const enum part left[] = {PART_STATE, PART_DEVICES, PART_HEADS, PART_ARCHIVE,
                                     PART_REALTIME};
    static const enum part right[] = {PART_CLOCK, PART_INSTANCE, PART_READONLY};
    struct item items[PART_COUNT] = {0};
    unsigned style = STYLE_INVERSE | (attachment->health == FRONTAL_ALIVE ? 0 : STYLE_FAULT);

    if (attachment->health == FRONTAL_ALIVE)
        describe_frontal(attachment_header(attachment), items);
    else if (attachment->health == FRONTAL_STALLED)
        set(&items[PART_STATE], STYLE_FAULT, "FRONTAL STALLED", "STALLED");
    else
        set(&items[PART_STATE], STYLE_FAULT, "FRONTAL NOT RUNNING", "NO FRONTAL");
    describe_clock(attachment_header(attachment), &items[PART_CLOCK]);
    set(&items[PART_INSTANCE], STYLE_PLAIN, attachment->instance, attachment->instance);
    if (readonly)
        set(&items[PART_READONLY], STYLE_PLAIN, "read-only", "RO");
    fit(items, line.width);

    draw_restyle(line, style);
    for (size_t i = 0; i < COUNT_OF(left); i++)
        if (items[left[i]].shown)
            draw_printf(&line, style | items[left[i]].style, " %s ", items[left[i]].shown);
    for (size_t i = 0; i < COUNT_OF(right); i++) {
        const char *text = items[right[i]].shown;
        struct area cell = area_take_right(&line, text ? draw_width(text) + 2 : 0);
        if (text)
            draw_printf(&cell, style, " %s ", text);
    }
}

/* Returns the notice's style. */
static unsigned word_notice(const struct attachment *attachment, struct buffer *text)
{
    const struct shm_header *header = attachment_header(attachment);
    const char *cause = attachment->trouble.text;
    char trouble[SHM_NOTE_SIZE];

    if (attachment->health == FRONTAL_GONE && cause[0]) {
        buffer_printf(text, "Cannot attach to the frontal: %s", cause);
    } else if (!header) {
        buffer_printf(text, "No frontal is running on instance '%s'. Waiting for it to start.",
                      attachment->instance);
    } else if (attachment->health != FRONTAL_ALIVE) {
        int64_t silence = moment_monotonic() - (int64_t)shm_get(&header->heartbeat);
        buffer_printf(text, "The frontal %s %s ago. No value is current. Waiting for it.",
                      attachment->health == FRONTAL_GONE ? "ended" : "stalled",
                      format_age(silence).text);
    } else {
        note_read(&header->archive_trouble, trouble);
        if (trouble[0]) {
            buffer_printf(text, "Archive: %s", trouble);
        } else if (cause[0]) {
            buffer_printf(text, "Values are renewed only once a second: %s", cause);
            return STYLE_WARNING;
        }
    }
    return STYLE_FAULT;
}

void banner_draw_notice(const struct attachment *attachment, struct area *view)
{
    struct buffer text = {0};
    unsigned style = word_notice(attachment, &text);
    bool is_missing = attachment->health != FRONTAL_ALIVE;
    int margin = is_missing && view->height >= 12;
    int needed = draw_paragraph((struct area){.width = view->width - 1}, style, buffer_text(&text));

    /* On a tiny screen the banner says enough, unless there is nothing else to show. */
    int room = attachment->client ? view->height / 4 : view->height;
    struct area notice = area_take_top(view, MIN(needed, room) + 2 * margin), words = notice;
    area_take_top(&words, margin);
    area_take_bottom(&words, margin);
    area_take_left(&words, 1);
    draw_paragraph(words, style, buffer_text(&text));
    draw_restyle(notice, style | (is_missing ? STYLE_INVERSE : 0));
    buffer_free(&text);
}
