#include "hmi/screens/widgets/draw.h"

#include <curses.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/text/text.h"
#include "hmi/screens/widgets/spelling.h"

enum {
    PAIR_WARNING = 1,
    PAIR_FAULT = 2
};

static bool coloured;

struct area area_take_top(struct area *area, int height)
{
    struct area strip = {area->y, area->x, MIN(height, area->height), area->width};
    area->y += strip.height;
    area->height -= strip.height;
    return strip;
}

struct area area_take_bottom(struct area *area, int height)
{
    height = MIN(height, area->height);
    area->height -= height;
    return (struct area){area->y + area->height, area->x, height, area->width};
}

struct area area_take_left(struct area *area, int width)
{
    struct area strip = {area->y, area->x, area->height, MIN(width, area->width)};
    area->x += strip.width;
    area->width -= strip.width;
    return strip;
}

struct area area_take_right(struct area *area, int width)
{
    width = MIN(width, area->width);
    area->width -= width;
    return (struct area){area->y, area->x + area->width, area->height, width};
}

void draw_prepare(void)
{
    const char *refused = getenv("NO_COLOR");
    coloured = has_colors() && !(refused && *refused) && start_color() == OK;
    if (!coloured)
        return;
    short background = use_default_colors() == OK ? -1 : COLOR_BLACK;
    init_pair(PAIR_WARNING, COLOR_YELLOW, background);
    init_pair(PAIR_FAULT, COLOR_RED, background);
}

static attr_t attributes_of(unsigned style)
{
    return (style & (STYLE_STRONG | STYLE_FAULT) ? A_BOLD : 0) |
           (style & STYLE_INVERSE ? A_REVERSE : 0) | (style & STYLE_UNDERLINED ? A_UNDERLINE : 0);
}

static short pair_of(unsigned style)
{
    if (!coloured)
        return 0;
    return style & STYLE_FAULT ? PAIR_FAULT : style & STYLE_WARNING ? PAIR_WARNING : 0;
}

struct area draw_begin(void)
{
    erase();
    return (struct area){0, 0, LINES, COLS};
}

int draw_width(const char *text)
{
    int width = 0;
    for (const char *end = text + strlen(text); text < end;)
        width += spelling_of(text_next(&text, end)).width;
    return width;
}

/* Where the text stops fitting in `room` columns. */
static const char *end_of_fit(const char *text, const char *end, int room)
{
    for (const char *next = text; text < end; text = next) {
        room -= spelling_of(text_next(&next, end)).width;
        if (room < 0)
            break;
    }
    return text;
}

static void put(struct area *line, unsigned style, const char *text, const char *end)
{
    if (line->height <= 0 || line->width <= 0)
        return;
    attr_set(attributes_of(style), pair_of(style), NULL);
    move(line->y, line->x);

    for (int start = line->x; text < end;) {
        struct spelling spelling = spelling_of(text_next(&text, end));
        area_take_left(line, spelling.width);
        if (line->x > start) /* an accent with no letter would land on a neighbour */
            addwstr(spelling.text);
    }
}

void draw_text(struct area *line, unsigned style, const char *text)
{
    const char *end = text + strlen(text), *ellipsis = spelling_is_unicode() ? "…" : "~";
    if (end_of_fit(text, end, line->width) == end) {
        put(line, style, text, end);
        return;
    }
    put(line, style, text, end_of_fit(text, end, line->width - 1));
    put(line, style, ellipsis, ellipsis + strlen(ellipsis));
    area_take_left(line, line->width);
}

void draw_printf(struct area *line, unsigned style, const char *format, ...)
{
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);
    draw_text(line, style, buffer_text(&text));
    buffer_free(&text);
}

void draw_left(struct area cell, const char *text)
{
    draw_text(&cell, STYLE_PLAIN, text);
}

void draw_right(struct area cell, const char *text)
{
    draw_left(area_take_right(&cell, draw_width(text)), text);
}

void draw_number(struct area cell, const char *text)
{
    draw_right(cell, draw_width(text) <= cell.width ? text : "###");
}

int draw_paragraph(struct area area, unsigned style, const char *text)
{
    const char *end = text + strlen(text);
    int count = 0;
    for (; text < end; count++) {
        const char *cut = end_of_fit(text, end, area.width);
        if (cut == text)
            break;
        const char *space = cut < end ? memrchr(text + 1, ' ', (size_t)(cut - text)) : NULL;
        cut = space ? space : cut;

        struct area line = area_take_top(&area, 1);
        if (area.height > 0)
            put(&line, style, text, cut);
        else
            draw_text(&line, style, text);
        text = cut + strspn(cut, " ");
    }
    return count;
}

void draw_blank(struct area area)
{
    attr_set(A_NORMAL, 0, NULL);
    for (int y = area.y; y < area.y + area.height; y++)
        mvhline(y, area.x, ' ', area.width);
}

void draw_restyle(struct area area, unsigned style)
{
    for (int y = area.y; y < area.y + area.height && area.width > 0; y++)
        mvchgat(y, area.x, area.width, attributes_of(style), pair_of(style), NULL);
}
