/* Rows of text in aligned columns, for people. A zeroed table is empty and ready. */
#ifndef HMI_CTL_TEXT_TABLE_H
#define HMI_CTL_TEXT_TABLE_H

#include <stdbool.h>

#include "common/base/buffer.h"

enum {
    TEXT_TABLE_COLUMNS = 12
};

struct text_table {
    struct buffer cells; /* each ends with a NUL */
    size_t columns, count;
    int widths[TEXT_TABLE_COLUMNS];
    bool to_right[TEXT_TABLE_COLUMNS];
};

/* `titles` are parted by '|'. One that starts with '>' is of a column aligned to the right. */
void text_table_begin(struct text_table *table, const char *titles);

/* The next cell, row after row. Control characters are replaced. */
__attribute__((format(printf, 2, 3))) void text_table_cell(struct text_table *table,
                                                           const char *format, ...);

/* Appends the table to `out`, unless it has only its titles, and frees it. */
void text_table_end(struct text_table *table, struct buffer *out);

#endif
