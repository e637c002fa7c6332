/* A recording's first column. All of it is surveyed first, since one cell cannot tell its form. */
#ifndef HMI_CTL_REPLAY_TIME_COLUMN_H
#define HMI_CTL_REPLAY_TIME_COLUMN_H

#include <stddef.h>

#include "common/csv/recorded_date.h"
#include "common/text/zone.h"

struct time_options {
    int64_t start; /* of times in seconds */
    bool start_given;
    const char *format; /* or NULL */
    struct zone *zone;  /* of dates without an offset */
};

struct time_column;

struct time_column *time_column_create(const char *path, struct time_options options);
void time_column_destroy(struct time_column *column);

/* Suits a csv_request's survey_time. */
void time_column_survey(void *context, const char *text, size_t line);

/* After the survey. False if the times cannot be read, or could be read two ways. */
bool time_column_settle(struct time_column *column, struct error *error);

/*
 * The time of the next row, never before the last one given. `following` is the cell of the row
 * after it, which gives away a wild time. If false, the row is to be skipped.
 */
bool time_column_read(struct time_column *column, const char *text, const char *following,
                      size_t line, int64_t *time, struct error *fault);

#endif
