/* Cuts a file into rows and cells, in bounded memory. What they mean is csv_read's business. */
#ifndef COMMON_CSV_CSV_ROWS_H
#define COMMON_CSV_CSV_ROWS_H

#include "common/csv/csv_read.h"
#include "common/csv/line_reader.h"

/* Zero it, set `lines` and `separator`, then seek. */
struct csv_rows {
    struct line_reader *lines;
    char separator;

    struct csv_cell *cells; /* of the last row, with no numbers */
    size_t count;           /* 0 if its quotes are wrong */
    size_t filled;          /* up to the last that is not empty */
    size_t line;            /* on which it began, from 1 */

    struct buffer window; /* whole lines, from the last row on */
    size_t start, next;   /* of that row and of the next, in the window */
    size_t next_line, capacity;
    struct buffer texts, peeked;
};

/* The next row will begin on this line. */
void csv_rows_seek(struct csv_rows *rows, size_t line);

/* False at the end of the file. */
bool csv_rows_next(struct csv_rows *rows);

/* A corrupt row costs its first line only: a stray quote must not swallow the rows after it. */
void csv_rows_reject(struct csv_rows *rows);

/* The first cell of the next line that has anything, or "". */
const char *csv_rows_peek(struct csv_rows *rows);

/* Closes `lines` too. */
void csv_rows_free(struct csv_rows *rows);

#endif
