/* Dates as loggers and spreadsheets write them. */
#ifndef COMMON_CSV_RECORDED_DATE_H
#define COMMON_CSV_RECORDED_DATE_H

#include <stdint.h>

#include "common/base/error.h"

/* For dates such as 01/02/2026 and 01-02-2026 only: with points, the day always comes first. */
enum date_order {
    DAY_FIRST,
    MONTH_FIRST
};

struct recorded_date {
    int64_t time; /* without an offset, what the clock showed, counted as if it were UTC */
    bool has_offset;
};

/*
 * A date with a year of four digits, first or last; then, if present, a time of day with or
 * without seconds and their decimals, AM or PM, and an offset, Z or UTC.
 */
bool recorded_date_parse(const char *text, enum date_order order, struct recorded_date *date);

/* By a format of strptime. Decimals may follow the seconds, whether or not it says %f there. */
bool recorded_date_parse_as(const char *text, const char *format, struct recorded_date *date);

/* Whether the format gives a whole date. */
bool recorded_date_check_format(const char *format, struct error *error);

#endif
