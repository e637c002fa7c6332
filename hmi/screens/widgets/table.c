#include "hmi/screens/widgets/table.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/text/text.h"
#include "hmi/screens/widgets/prompt.h"
#include "hmi/screens/widgets/spelling.h"
#include "hmi/screens/widgets/terminal.h"

enum {
    MARKER_WIDTH = 1,
    LAST_ROUND = 9,
    NONE = -1
};

struct row {
    size_t item;
    struct sort_key key;
};

struct table {
    const struct table_column *columns;
    size_t column_count;
    const struct table_source *source;
    void *owner;

    size_t item_count;
    struct row *rows; /* those that pass the filter, in the order shown */
    int row_count;
    int cursor, top, page; /* in rows */
    int chosen;            /* the item that the cursor follows; with NONE it stays on top */
    char *chosen_name;

    char wanted[PROMPT_SIZE];
    int sort_column;
    bool reversed;
};

struct table *table_create(const struct table_column *columns, size_t column_count,
                           const struct table_source *source, void *owner)
{
    assert(column_count <= TABLE_COLUMNS_MAX);
    struct table *table = memory_new(1, sizeof *table);
    *table =
        (struct table){columns, column_count, source, owner, .chosen = NONE, .sort_column = NONE};
    table_fill(table, 0);
    return table;
}

void table_destroy(struct table *table)
{
    free(table->rows);
    free(table->chosen_name);
    free(table);
}

static int compare_rows(const void *first, const void *second, void *context)
{
    const struct row *one = first, *other = second;
    const struct table *table = context;
    if (isnan(one->key.number) != isnan(other->key.number))
        return isnan(one->key.number) ? 1 : -1;

    int order = (one->key.number > other->key.number) - (one->key.number < other->key.number);
    if (order == 0 && one->key.text && other->key.text)
        order = spelling_compare(one->key.text, other->key.text);
    if (order == 0)
        return one->item < other->item ? -1 : 1;
    return table->reversed ? -order : order;
}

void table_update(struct table *table)
{
    table->row_count = 0;
    for (size_t item = 0; item < table->item_count; item++) {
        if (table->wanted[0] && !table->source->matches(table->owner, item, table->wanted))
            continue;
        struct row *row = &table->rows[table->row_count++];
        *row = (struct row){item, {.number = (double)item}};
        if (table->sort_column != NONE)
            row->key = table->source->key(table->owner, item, (size_t)table->sort_column);
    }
    if (table->sort_column != NONE || table->reversed)
        qsort_r(table->rows, (size_t)table->row_count, sizeof *table->rows, compare_rows, table);

    table->cursor = 0;
    for (int i = 0; i < table->row_count; i++)
        if ((int)table->rows[i].item == table->chosen)
            table->cursor = i;
}

void table_fill(struct table *table, size_t count)
{
    free(table->rows);
    table->rows = memory_new(count, sizeof *table->rows);
    table->item_count = count;
    table->chosen = NONE;
    for (size_t item = 0; item < count && table->chosen_name; item++)
        if (strcmp(table->source->name(table->owner, item), table->chosen_name) == 0)
            table->chosen = (int)item;
    table_update(table);
}

int table_selected(const struct table *table)
{
    return table->row_count > 0 ? (int)table->rows[table->cursor].item : NONE;
}

static void choose(struct table *table, int item)
{
    free(table->chosen_name);
    table->chosen = item;
    table->chosen_name =
        item == NONE ? NULL : memory_copy_text(table->source->name(table->owner, (size_t)item));
}

static bool move_by(struct table *table, int rows, int scrolled)
{
    table->cursor = MAX(0, MIN(table->cursor + rows, table->row_count - 1));
    table->top += scrolled;
    choose(table, table_selected(table));
    return true;
}

bool table_move(struct table *table, int key)
{
    switch (key) {
    case PRESS_UP:
    case 'k':
        return move_by(table, -1, 0);
    case PRESS_DOWN:
    case 'j':
        return move_by(table, 1, 0);
    case PRESS_PAGE_UP:
        return move_by(table, -table->page, -table->page);
    case PRESS_PAGE_DOWN:
        return move_by(table, table->page, table->page);
    case PRESS_HOME:
    case 'g':
        return move_by(table, -table->row_count, 0);
    case PRESS_END:
    case 'G':
        return move_by(table, table->row_count, 0);
    default:
        return false;
    }
}

const char *table_filter(const struct table *table)
{
    return table->wanted;
}

void table_set_filter(struct table *table, const char *wanted)
{
    /* A row that was found with a filter stays selected once the filter is cleared. */
    if (!wanted[0] && table->wanted[0] && table->row_count > 0)
        choose(table, table_selected(table));
    text_copy(table->wanted, sizeof table->wanted, wanted);
    table_update(table);
}

bool table_can_sort(const struct table *table)
{
    return table->source->key != NULL;
}

static void sort_by(struct table *table, int column, bool reversed)
{
    table->sort_column = column;
    table->reversed = reversed;
    choose(table, NONE);
    table_update(table);
}

void table_sort_next(struct table *table)
{
    int column = table->sort_column + 1;
    while (column < (int)table->column_count && !table->columns[column].sorts)
        column++;
    sort_by(table, column < (int)table->column_count ? column : NONE, false);
}

void table_reverse(struct table *table)
{
    sort_by(table, table->sort_column, !table->reversed);
}

/* Each column has a space before it. */
static void share_width(const struct table *table, int width, int widths[TABLE_COLUMNS_MAX])
{
    int left = width - MARKER_WIDTH;
    memset(widths, 0, TABLE_COLUMNS_MAX * sizeof *widths);

    for (int round = 0; round <= LAST_ROUND; round++) {
        for (size_t i = 0; i < table->column_count; i++) {
            const struct table_column *column = &table->columns[i];
            if (column->round == round && column->most > 0 && column->least < left) {
                widths[i] = column->least;
                left -= column->least + 1;
            }
        }
        for (bool grew = true; grew;) {
            grew = false;
            for (size_t i = 0; i < table->column_count && left > 0; i++) {
                const struct table_column *column = &table->columns[i];
                if (column->growth_round == round && widths[i] > 0 && widths[i] < column->most) {
                    widths[i]++;
                    left--;
                    grew = true;
                }
            }
        }
    }
}

int table_column_width(const struct table *table, size_t column, int width)
{
    int widths[TABLE_COLUMNS_MAX];
    share_width(table, width, widths);
    return widths[column];
}

static void split(const struct table *table, struct area line, const int *widths,
                  struct area *cells)
{
    area_take_left(&line, MARKER_WIDTH);
    for (size_t i = 0; i < table->column_count; i++) {
        area_take_left(&line, widths[i] > 0);
        cells[i] = area_take_left(&line, widths[i]);
    }
}

static void draw_titles(const struct table *table, struct area line, const int *widths)
{
    struct area cells[TABLE_COLUMNS_MAX];
    split(table, line, widths, cells);
    for (size_t i = 0; i < table->column_count; i++)
        (table->columns[i].to_right ? draw_right : draw_left)(cells[i], table->columns[i].title);
    draw_restyle(line, STYLE_STRONG | STYLE_UNDERLINED);
    if (table->sort_column != NONE)
        draw_restyle(cells[table->sort_column], STYLE_STRONG | STYLE_INVERSE);
}

static void draw_row(const struct table *table, int row, struct area line, const int *widths)
{
    struct area cells[TABLE_COLUMNS_MAX];
    split(table, line, widths, cells);
    unsigned style = table->source->draw(table->owner, table->rows[row].item, cells);
    if (row == table->cursor)
        draw_left(line, ">");
    draw_restyle(line, style);
    if (row != table->cursor)
        return;

    for (size_t i = 0; i < table->column_count; i++)
        if (table->columns[i].is_picture && widths[i] > 0 && style == STYLE_PLAIN)
            line.width = MIN(line.width, cells[i].x - 1 - line.x);
    draw_restyle(line, style | STYLE_INVERSE);
}

void table_draw(struct table *table, struct area area)
{
    int widths[TABLE_COLUMNS_MAX];
    share_width(table, area.width, widths);
    if (area.height > 2)
        draw_titles(table, area_take_top(&area, 1), widths);

    table->page = MAX(area.height, 1);
    table->top = MIN(table->top, MIN(table->cursor, table->row_count - table->page));
    table->top = MAX(table->top, MAX(table->cursor - table->page + 1, 0));
    for (int row = table->top; row < table->row_count && area.height > 0; row++)
        draw_row(table, row, area_take_top(&area, 1), widths);

    if (table->row_count == 0 && table->wanted[0])
        draw_printf(&area, STYLE_PLAIN, "  Nothing matches '%s'.", table->wanted);
}

struct area table_take_detail(struct area *view)
{
    struct area detail = area_take_bottom(view, view->height >= 12 ? 4 : 0);
    struct area rule = area_take_top(&detail, 1);
    while (rule.width > 0 && rule.height > 0)
        draw_text(&rule, STYLE_PLAIN, spelling_is_unicode() ? "─" : "-");
    return detail;
}

void table_draw_position(const struct table *table, struct area *line)
{
    struct buffer text = {0};
    if (table->wanted[0])
        buffer_printf(&text, "  filter '%s'", table->wanted);
    if (table->sort_column != NONE)
        buffer_printf(&text, "  by %s", table->columns[table->sort_column].title);
    if (table->reversed)
        buffer_add_text(&text, "  reversed");
    if (table->row_count > 0)
        buffer_printf(&text, "  %d/%d", table->cursor + 1, table->row_count);

    int width = MIN(draw_width(buffer_text(&text)), line->width / 2);
    draw_right(area_take_right(line, width), buffer_text(&text));
    buffer_free(&text);
}
