/* Numbers in the cells of a CSV file, as spreadsheets in any country write them. */
#ifndef COMMON_CSV_CSV_NUMBER_H
#define COMMON_CSV_CSV_NUMBER_H

#include <stdbool.h>

/*
 * With '.' or ',' as the decimal `mark`. The other one, a space or an apostrophe may separate
 * thousands, in groups of exactly three digits, unless the number has an exponent.
 */
bool csv_number_parse(const char *text, char mark, double *value);

/* Whether the cell is empty, a word such as NaN, or a spreadsheet's error such as #DIV/0!. */
bool csv_number_is_missing(const char *text);

#endif
