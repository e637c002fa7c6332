/* Rows that scroll, sort and filter, one of them selected. Only those in view are drawn. */
#ifndef HMI_SCREENS_WIDGETS_TABLE_H
#define HMI_SCREENS_WIDGETS_TABLE_H

#include <stddef.h>

#include "hmi/screens/widgets/draw.h"

enum {
    TABLE_COLUMNS_MAX = 12
};

/*
 * Room is given in rounds, from 0: in its `round` a column gets its least width if that is
 * left, and in `growth_round` it widens towards its most. A column of no width is not shown.
 */
struct table_column {
    const char *title;
    int least, most;
    int round, growth_round;
    bool to_right, sorts;
    bool is_picture; /* pictures come last, and are never shown inverse */
};

/* Rows compare by number, with NaN always last, then by text unless that is NULL. */
struct sort_key {
    double number;
    const char *text;
};

/* The owner's items are numbered from 0, in their own order. */
struct table_source {
    /* Keeps the selection on the same item when the items are replaced. */
    const char *(*name)(void *owner, size_t item);
    bool (*matches)(void *owner, size_t item, const char *wanted);
    /* May be NULL when no column sorts. */
    struct sort_key (*key)(void *owner, size_t item, size_t column);
    /* Draws plain text in a cell for each column, and returns the style of the row. */
    unsigned (*draw)(void *owner, size_t item, const struct area *cells);
};

struct table;

/* `columns` stays the owner's, who may change titles and widths between frames. */
struct table *table_create(const struct table_column *columns, size_t column_count,
                           const struct table_source *source, void *owner);
void table_destroy(struct table *table);

/* There are now `count` new items. The filter and the order stay. */
void table_fill(struct table *table, size_t count);

/* The selected item, or -1 when no row is left. */
int table_selected(const struct table *table);

/* Takes a key that moves the selection. False for any other. */
bool table_move(struct table *table, int key);

const char *table_filter(const struct table *table);
void table_set_filter(struct table *table, const char *wanted);

bool table_can_sort(const struct table *table);

/* Sorts by the next column that can; after the last comes the items' own order. */
void table_sort_next(struct table *table);
void table_reverse(struct table *table);

/* Filters and sorts again, for the items as they are now. Call it before drawing. */
void table_update(struct table *table);

/* The width that a column gets in a table of this width. */
int table_column_width(const struct table *table, size_t column, int width);
void table_draw(struct table *table, struct area area);

/* Cuts a few lines off the bottom of `view`, if it can spare them, for the selected row in full. */
struct area table_take_detail(struct area *view);

/* Takes from the right of `line` to say what filter and order apply, and which row is selected. */
void table_draw_position(const struct table *table, struct area *line);

#endif
