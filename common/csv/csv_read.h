/*
 * Reads CSV files as loggers and spreadsheets save them: comma, semicolon or tab; decimal point or
 * comma; quotes; any encoding and line end; titles above the header; blank rows; a trailing
 * separator. Memory does not grow with the file.
 */
#ifndef COMMON_CSV_CSV_READ_H
#define COMMON_CSV_CSV_READ_H

#include <stdio.h>

#include "common/base/error.h"

enum csv_use {
    CSV_IGNORED,
    CSV_NUMBER,
    CSV_TEXT
};

struct csv_request {
    const char *path;
    /* What the caller wants of a column. The header is the row with the most wanted titles. */
    enum csv_use (*use)(const void *context, const char *title);
    const void *context;
    const char *wanted; /* such titles in words, for the error when there is none */
    char decimal_mark;  /* '.' or ','; 0 to find it from the file */
    FILE *warnings;     /* gets FILE:LINE: warning: ... for each row that is skipped */

    /* If set, the first column is the time, and opening shows it each row's, in order. */
    void (*survey_time)(void *surveyor, const char *text, size_t line);
    void *surveyor;
};

struct csv_cell {
    const char *text; /* UTF-8, without its quotes and the spaces around it */
    double number;    /* in a CSV_NUMBER column; NaN for no reading */
};

struct csv_reader;

/*
 * NULL if the file cannot be read, has no header, or has only numbers such as 987 and 1,234 that
 * could be read two ways. The error then asks for the option --decimal.
 */
struct csv_reader *csv_reader_open(const struct csv_request *request, struct error *error);
void csv_reader_close(struct csv_reader *reader);

/* Reads the option --decimal, which may be NULL. */
bool csv_parse_decimal_option(const char *text, char *mark, struct error *error);

size_t csv_reader_columns(const struct csv_reader *reader);
const char *csv_reader_title(const struct csv_reader *reader, size_t column);

/*
 * The next sound row, one cell for each column, valid until the next call; NULL at the end. A row
 * is corrupt if it has too few or too many cells, an open quote, text in place of a number,
 * or no time where the others have one, as with a row of totals.
 */
const struct csv_cell *csv_reader_next(struct csv_reader *reader);

/* The line on which the last row began, from 1. */
size_t csv_reader_line(const struct csv_reader *reader);

/* The first cell of the row after the last, sound or not; "" if there is none. */
const char *csv_reader_peek(struct csv_reader *reader);

/* Warns that the caller leaves out the last row too. */
void csv_reader_skip(struct csv_reader *reader, const char *fault);
size_t csv_reader_skipped(const struct csv_reader *reader);

/* Once the rows have ended: false if it was a failed read that ended them. */
bool csv_reader_finish(const struct csv_reader *reader, struct error *error);

#endif
