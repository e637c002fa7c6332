#include "hmi/ctl/replay/time_column.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/base/program.h"
#include "common/csv/csv_number.h"
#include "common/text/text.h"
#include "common/text/timestamp.h"

#define NO_TIME INT64_MIN

/* The years 1900 and 2190, in seconds: the difference of any two times then fits 64 bits. */
static const double EARLIEST = -2208988800.0, LATEST = 6942672000.0;
/* Seconds above this are more likely counted from 1970 than from the experiment's start. */
static const double UNIX_LIKE = 5e8;

enum {
    WILD_RATIO = 10
};

enum form {
    FORM_DAY_FIRST = DAY_FIRST,
    FORM_MONTH_FIRST = MONTH_FIRST,
    FORM_SECONDS,
    FORM_COUNT
};

struct example {
    char text[64];
    size_t line; /* 0 while there is none */
};

/* How the column looks when it is read in one form. */
struct tally {
    size_t count, rises, falls;
    int64_t last;
    struct example only; /* a cell that no other form reads */
};

struct time_column {
    const char *path;
    struct time_options options;
    struct tally tallies[FORM_COUNT];
    struct example first, two_ways;
    size_t count;
    enum form form;
    int64_t previous, step;
    bool repeat_told;
};

struct time_column *time_column_create(const char *path, struct time_options options)
{
    struct time_column *column = memory_new(1, sizeof *column);
    column->path = path;
    column->options = options;
    column->previous = NO_TIME;
    return column;
}

void time_column_destroy(struct time_column *column)
{
    free(column);
}

static bool parse_seconds(const char *text, int64_t start, struct recorded_date *date)
{
    double seconds;
    const char *comma = strrchr(text, ','), *point = strrchr(text, '.');
    if (!csv_number_parse(text, comma && (!point || comma > point) ? ',' : '.', &seconds))
        return false;
    double instant = (double)start / SECOND + seconds;
    if (instant < EARLIEST || instant > LATEST || fabs(seconds) > LATEST)
        return false;
    /* At the size of Unix times, a double is good to the microsecond only. */
    *date = (struct recorded_date){start + llround(seconds * 1e6) * MICROSECOND, true};
    return true;
}

static bool parse(const struct time_column *column, enum form form, const char *text,
                  struct recorded_date *date)
{
    if (column->options.format)
        return form == FORM_DAY_FIRST && recorded_date_parse_as(text, column->options.format, date);
    if (form == FORM_SECONDS)
        return parse_seconds(text, column->options.start, date);
    return recorded_date_parse(text, (enum date_order)form, date);
}

static void keep_first(struct example *example, const char *text, size_t line)
{
    if (!example->line) {
        text_copy(example->text, sizeof example->text, text);
        example->line = line;
    }
}

void time_column_survey(void *context, const char *text, size_t line)
{
    struct time_column *column = context;
    struct recorded_date dates[FORM_COUNT];
    bool read[FORM_COUNT];
    for (enum form form = 0; form < FORM_COUNT; form++) {
        struct tally *tally = &column->tallies[form];
        read[form] = parse(column, form, text, &dates[form]);
        if (!read[form])
            continue;
        tally->rises += tally->count > 0 && dates[form].time > tally->last;
        tally->falls += tally->count > 0 && dates[form].time < tally->last;
        tally->last = dates[form].time;
        tally->count++;
    }
    if (read[DAY_FIRST] != read[MONTH_FIRST])
        keep_first(&column->tallies[read[DAY_FIRST] ? DAY_FIRST : MONTH_FIRST].only, text, line);
    else if (read[DAY_FIRST] && dates[DAY_FIRST].time != dates[MONTH_FIRST].time)
        keep_first(&column->two_ways, text, line);
    if (!read[DAY_FIRST] && !read[MONTH_FIRST] && !read[FORM_SECONDS])
        keep_first(&column->first, text, line);
    column->count++;
}

/* One date such as 13/02/2026 could be a corrupt row, so it takes two to settle the order. */
static bool settle_order(struct time_column *column, struct error *error)
{
    const struct tally *chosen = &column->tallies[column->form];
    const struct tally *other = &column->tallies[!column->form];
    const struct example *doubt = &column->two_ways;
    if (!doubt->line)
        return true;
    if (other->only.line || chosen->count < other->count + 2)
        return FAIL(error,
                    "%s:%zu: '%s' could have the day or the month first; say which with "
                    "--time-format, as in '%%d/%%m/%%Y %%H:%%M:%%S' or '%%m/%%d/%%Y %%H:%%M'",
                    column->path, doubt->line, doubt->text);
    program_say("%s: dates are read with the %s first, as '%s' on line %zu must be", column->path,
                column->form == FORM_DAY_FIRST ? "day" : "month", chosen->only.text,
                chosen->only.line);
    return true;
}

static bool refuse_form(const struct time_column *column, struct error *error)
{
    const struct example *first = &column->first;
    if (column->options.format)
        return FAIL(error, "%s:%zu: '%s' does not fit --time-format '%s'", column->path,
                    first->line, first->text, column->options.format);
    return FAIL(error,
                "%s:%zu: the first column must be the time, but '%s' is neither seconds nor a "
                "known date; describe it with --time-format, as in '%%d/%%m/%%y %%H:%%M:%%S'",
                column->path, first->line, first->text);
}

bool time_column_settle(struct time_column *column, struct error *error)
{
    for (enum form form = 0; form < FORM_COUNT; form++)
        if (column->tallies[form].count > column->tallies[column->form].count)
            column->form = form;
    const struct tally *tally = &column->tallies[column->form];
    if (column->first.line && 2 * tally->count < column->count)
        return refuse_form(column, error);
    if (column->form != FORM_SECONDS && !settle_order(column, error))
        return false;
    if (tally->falls > tally->rises + 1)
        return FAIL(error, "%s: the times in its first column mostly fall; sort it, oldest first",
                    column->path);

    const struct time_options *options = &column->options;
    if (column->form != FORM_SECONDS && options->start_given)
        program_say("%s has dates, so --start does not apply", column->path);
    if (column->form == FORM_SECONDS && !options->start_given &&
        (double)(tally->last - options->start) / SECOND > UNIX_LIKE)
        program_say("%s: its seconds are counted from %s; if they are Unix times, give --start "
                    "1970-01-01",
                    column->path, timestamp_text(options->start).text);
    return true;
}

/* How many instants the cell may mean, or -1 if it is no time. */
static int find_instants(const struct time_column *column, const char *text, int64_t instants[2])
{
    struct recorded_date date;
    if (!parse(column, column->form, text, &date))
        return -1;
    instants[0] = date.time;
    return date.has_offset ? 1 : zone_instants(column->options.zone, date.time, instants);
}

/* When the clocks go back, the order of the rows tells the second pass from the first. */
static bool is_second_pass(const struct time_column *column, const int64_t instants[2])
{
    return instants[0] < column->previous ||
           (instants[0] == column->previous && column->step >= instants[1] - instants[0]);
}

/* Taking a time that is far ahead of its neighbours would lose all the rows after it. */
static bool is_wild(const struct time_column *column, int64_t time, const char *following)
{
    int64_t next[2];
    if (column->previous == NO_TIME || time - column->previous <= column->step ||
        find_instants(column, following, next) != 1)
        return false;
    return next[0] > column->previous &&
           (time - column->previous) / WILD_RATIO > next[0] - column->previous;
}

bool time_column_read(struct time_column *column, const char *text, const char *following,
                      size_t line, int64_t *time, struct error *fault)
{
    int64_t instants[2];
    int count = find_instants(column, text, instants);
    if (count < 0)
        return FAIL(fault, "'%.40s' is not a time like the others", text);
    if (count == 0)
        return FAIL(fault, "'%.40s' does not exist in this time zone: the clocks went on", text);
    if (count == 2 && column->previous == NO_TIME)
        program_say("%s:%zu: '%s' came twice in this time zone; it is taken as the first time",
                    column->path, line, text);

    *time = instants[count == 2 && is_second_pass(column, instants)];
    if (*time < column->previous)
        return FAIL(fault, "its time '%.40s' goes back from %s%s", text,
                    timestamp_text(column->previous).text,
                    column->form == FORM_SECONDS ? "" : "; if summer time ended, give --timezone");
    if (is_wild(column, *time, following))
        return FAIL(fault, "its time '%.40s' is far ahead of the rows around it", text);
    if (*time == column->previous && !column->repeat_told) {
        column->repeat_told = true;
        program_say("%s:%zu: the time '%s' is repeated; each such row is still a scan",
                    column->path, line, text);
    }
    column->step = column->previous == NO_TIME ? 0 : *time - column->previous;
    column->previous = *time;
    return true;
}
