#include "common/csv/recorded_date.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "common/base/moment.h"

enum {
    FORMAT_SIZE = 128
};

/* The fields of a struct tm, as written. */
static bool assemble(const struct tm *tm, int64_t fraction, int64_t *time)
{
    static const int lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    int year = tm->tm_year + 1900, month = tm->tm_mon;
    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    if (year < 1900 || year > 2190 || month < 0 || month > 11 || tm->tm_mday < 1 ||
        tm->tm_mday > lengths[month] + (leap && month == 1) || tm->tm_hour > 24 ||
        (tm->tm_hour == 24 && (tm->tm_min || tm->tm_sec || fraction)) || tm->tm_min > 59 ||
        tm->tm_sec > 59)
        return false;

    /* Years that start in March put the leap day last. */
    year -= month < 2;
    int days =
        365 * year + year / 4 - year / 100 + year / 400 + (153 * ((month + 10) % 12) + 2) / 5;
    *time = (days + tm->tm_mday - 719469) * DAY + tm->tm_hour * HOUR + tm->tm_min * MINUTE +
            (tm->tm_sec - tm->tm_gmtoff) * SECOND + fraction;
    return true;
}

static bool take(const char **at, const char *word)
{
    bool found = strncasecmp(*at, word, strlen(word)) == 0;
    *at += found ? strlen(word) : 0;
    return found;
}

static bool take_spaces(const char **at)
{
    const char *first = *at;
    while (take(at, " ") || take(at, "\u00A0") || take(at, "\u202F"))
        continue;
    return *at > first;
}

static bool take_number(const char **at, int fewest, int most, int *value)
{
    int digits = 0;
    for (*value = 0; digits < most && isdigit((unsigned char)**at); digits++)
        *value = *value * 10 + (*(*at)++ - '0');
    return digits >= fewest;
}

static int64_t take_fraction(const char **at)
{
    int64_t fraction = 0;
    if ((**at == '.' || **at == ',') && isdigit((unsigned char)(*at)[1])) {
        (*at)++;
        for (int64_t weight = SECOND / 10; isdigit((unsigned char)**at); weight /= 10)
            fraction += (*(*at)++ - '0') * weight;
    }
    return fraction;
}

static bool take_date(const char **at, enum date_order order, struct tm *tm)
{
    size_t first_length = strspn(*at, "0123456789");
    const char mark[] = {(*at)[first_length], '\0'};
    bool year_first = first_length == 4;
    int parts[3];
    if (!*mark || !strchr("-./", *mark) || !take_number(at, 1, year_first ? 4 : 2, &parts[0]) ||
        !take(at, mark) || !take_number(at, 1, 2, &parts[1]) || !take(at, mark) ||
        !take_number(at, year_first ? 1 : 4, year_first ? 2 : 4, &parts[2]))
        return false;

    bool month_first = !year_first && order == MONTH_FIRST && *mark != '.';
    tm->tm_year = parts[year_first ? 0 : 2] - 1900;
    tm->tm_mon = parts[month_first ? 0 : 1] - 1;
    tm->tm_mday = parts[year_first ? 2 : month_first];
    return true;
}

static bool take_time_of_day(const char **at, struct tm *tm, int64_t *fraction)
{
    if (!take_number(at, 1, 2, &tm->tm_hour) || !take(at, ":") ||
        !take_number(at, 2, 2, &tm->tm_min))
        return false;
    if (take(at, ":")) {
        if (!take_number(at, 2, 2, &tm->tm_sec))
            return false;
        *fraction = take_fraction(at);
    }
    take_spaces(at);
    bool afternoon = take(at, "PM");
    if (!afternoon && !take(at, "AM"))
        return true;
    bool sound = tm->tm_hour >= 1 && tm->tm_hour <= 12;
    tm->tm_hour = tm->tm_hour % 12 + 12 * afternoon;
    take_spaces(at);
    return sound;
}

static bool take_offset(const char **at, struct tm *tm, bool *has_offset)
{
    *has_offset = take(at, "Z") || take(at, "UTC") || take(at, "GMT");
    int sign = take(at, "+") ? 1 : take(at, "-") ? -1 : 0, hours, minutes = 0;
    if (sign == 0)
        return true;
    if (!take_number(at, 2, 2, &hours) ||
        ((take(at, ":") || **at) && !take_number(at, 2, 2, &minutes)))
        return false;
    tm->tm_gmtoff = sign * (hours * 3600L + minutes * 60L);
    *has_offset = true;
    return hours < 24 && minutes < 60;
}

bool recorded_date_parse(const char *text, enum date_order order, struct recorded_date *date)
{
    struct tm tm = {0};
    int64_t fraction = 0;
    date->has_offset = false;
    if (!take_date(&text, order, &tm))
        return false;
    if (*text) {
        take(&text, ",");
        if (!(take(&text, "T") || take_spaces(&text)) || !take_time_of_day(&text, &tm, &fraction) ||
            !take_offset(&text, &tm, &date->has_offset))
            return false;
    }
    return !*text && assemble(&tm, fraction, &date->time);
}

/* What follows the first of these conversions in the format, or NULL. */
static const char *after_any(const char *format, const char *letters)
{
    for (const char *at = format; (at = strchr(at, '%')) && at[1]; at += 2)
        if (strchr(letters, at[1]))
            return at + 2;
    return NULL;
}

/*
 * strptime has no decimals, and forgets between two calls that an hour was of twelve. So the part
 * up to the seconds only finds the decimals, and the whole is read without them.
 */
bool recorded_date_parse_as(const char *text, const char *format, struct recorded_date *date)
{
    char plain_format[FORMAT_SIZE], plain_text[FORMAT_SIZE];
    const char *rest = after_any(format, "ST");
    int64_t fraction = 0;
    struct tm tm = {0};
    date->has_offset = after_any(format, "z") != NULL;
    if (strlen(text) >= sizeof plain_text)
        return false;

    if (rest) {
        int length =
            snprintf(plain_format, sizeof plain_format, "%.*s", (int)(rest - format), format);
        const char *decimals = strptime(text, plain_format, &tm), *after = decimals;
        if (!decimals)
            return false;
        fraction = take_fraction(&after);
        if (!take(&rest, ".%f"))
            take(&rest, ",%f");
        snprintf(plain_format + length, sizeof plain_format - (size_t)length, "%s", rest);
        snprintf(plain_text, sizeof plain_text, "%.*s%s", (int)(decimals - text), text, after);
        format = plain_format;
        text = plain_text;
    }
    const char *end = strptime(text, format, &tm);
    return end && !*end && assemble(&tm, fraction, &date->time);
}

bool recorded_date_check_format(const char *format, struct error *error)
{
    if (strlen(format) >= FORMAT_SIZE)
        return FAIL(error, "it is longer than %d bytes", FORMAT_SIZE - 1);
    if (after_any(format, "Z"))
        return FAIL(error, "a zone's letters (%%Z) do not tell its offset; write them as they "
                           "stand in the file, and give --timezone");
    if (after_any(format, "s"))
        return FAIL(error, "for seconds since 1970, give --start 1970-01-01 instead");
    if (after_any(format, "I") && !after_any(format, "p"))
        return FAIL(error, "an hour of twelve (%%I) needs AM or PM (%%p)");
    if (!after_any(format, "YyFD") ||
        !(after_any(format, "jFD") || (after_any(format, "mbBh") && after_any(format, "de"))))
        return FAIL(error, "it needs a year, a month and a day, as in '%%d/%%m/%%Y %%H:%%M:%%S'");
    return true;
}
