#include "common/text/timestamp.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/moment.h"
#include "common/text/duration.h"

static void put_digits(char *at, int width, int64_t value)
{
    for (; width-- > 0; value /= 10)
        at[width] = (char)('0' + value % 10);
}

/* gmtime would read TZ, whose "right/" zones count leap seconds. */
struct timestamp_text timestamp_text(int64_t time)
{
    /* Years that start in March put the leap day last; 400 of them make 146097 days. */
    int64_t of_day = (time % DAY + DAY) % DAY;
    int64_t days = time / DAY - (time % DAY < 0) + 719468;
    int64_t of_era = days % 146097;
    int64_t year = (of_era - of_era / 1460 + of_era / 36524 - of_era / 146096) / 365;
    int64_t of_year = of_era - (365 * year + year / 4 - year / 100);
    int64_t month = (5 * of_year + 2) / 153;

    struct timestamp_text result = {"0000-00-00T00:00:00.000Z"};
    put_digits(result.text, 4, days / 146097 * 400 + year + (month >= 10));
    put_digits(result.text + 5, 2, (month + 2) % 12 + 1);
    put_digits(result.text + 8, 2, of_year - (153 * month + 2) / 5 + 1);
    put_digits(result.text + 11, 2, of_day / HOUR);
    put_digits(result.text + 14, 2, of_day / MINUTE % 60);
    put_digits(result.text + 17, 2, of_day / SECOND % 60);
    put_digits(result.text + 20, 3, of_day / MILLISECOND % 1000);
    return result;
}

struct timestamp_text timestamp_text_in(struct zone *zone, int64_t time)
{
    int64_t offset = zone_offset(zone, time), local;
    if (!zone || __builtin_add_overflow(time, offset, &local))
        return timestamp_text(time);

    struct timestamp_text result = timestamp_text(local);
    char *at = result.text + TIMESTAMP_LENGTH - 1;
    memcpy(at, offset < 0 ? "-00:00" : "+00:00", sizeof "+00:00");
    put_digits(at + 1, 2, llabs(offset) / HOUR);
    put_digits(at + 4, 2, llabs(offset) / MINUTE % 60);
    return result;
}

static bool take(const char **at, const char *one_of)
{
    bool found = **at && strchr(one_of, **at);
    *at += found;
    return found;
}

static bool take_number(const char **at, int width, int min, int max, int *value)
{
    for (*value = 0; width-- > 0; (*at)++) {
        if (!isdigit((unsigned char)**at))
            return false;
        *value = *value * 10 + (**at - '0');
    }
    return *value >= min && *value <= max;
}

static bool take_date(const char **at, int64_t *time)
{
    static const int lengths[] = {31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31};
    int year, month, day;
    if (!take_number(at, 4, 1678, 2261, &year) || !take(at, "-") ||
        !take_number(at, 2, 1, 12, &month) || !take(at, "-"))
        return false;

    bool leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    if (!take_number(at, 2, 1, lengths[month - 1] + (leap && month == 2), &day))
        return false;

    year -= month <= 2;
    int days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * ((month + 9) % 12) + 2) / 5;
    *time = (days + day - 719469) * DAY;
    return true;
}

static bool take_time_of_day(const char **at, int64_t *time)
{
    int hour, minute, second = 0;
    if (!take_number(at, 2, 0, 23, &hour) || !take(at, ":") || !take_number(at, 2, 0, 59, &minute))
        return false;
    if (take(at, ":") && !take_number(at, 2, 0, 59, &second))
        return false;
    *time += hour * HOUR + minute * MINUTE + second * SECOND;

    if (take(at, ".,"))
        for (int64_t weight = SECOND / 10; isdigit((unsigned char)**at); weight /= 10)
            *time += (*(*at)++ - '0') * weight;
    return true;
}

static bool take_offset(const char **at, int64_t *time)
{
    int sign = **at == '-' ? -1 : 1, hours, minutes = 0;
    if (take(at, "Zz") || !take(at, "+-"))
        return true;
    if (!take_number(at, 2, 0, 23, &hours))
        return false;
    if ((take(at, ":") || **at) && !take_number(at, 2, 0, 59, &minutes))
        return false;
    *time -= sign * (hours * HOUR + minutes * MINUTE);
    return true;
}

static bool place_local(struct zone *zone, const char *text, int64_t *time, struct error *error)
{
    int64_t instants[2];
    int count = zone_instants(zone, *time, instants);
    if (count == 0)
        return FAIL(error, "'%s' does not exist in %s: the clocks skip it, and go on at %s", text,
                    zone_name(zone), timestamp_text_in(zone, zone_first_instant(zone, *time)).text);
    if (count == 2)
        return FAIL(error, "'%s' is ambiguous in %s: the clocks show it twice; write %s or %s",
                    text, zone_name(zone), timestamp_text_in(zone, instants[0]).text,
                    timestamp_text_in(zone, instants[1]).text);
    *time = instants[0];
    return true;
}

static bool parse_iso(struct zone *zone, const char *text, int64_t *time, struct error *error)
{
    const char *at = text;
    bool dated = take_date(&at, time);
    if (dated && !*at) {
        *time = zone_first_instant(zone, *time);
        return true;
    }
    bool timed = dated && take(&at, "Tt ") && take_time_of_day(&at, time);
    if (timed && !*at)
        return place_local(zone, text, time, error);
    return (timed && take_offset(&at, time) && !*at) ||
           FAIL(error,
                "'%s' is not a time; write 2026-01-31, 2026-01-31T08:00:00Z, today, "
                "yesterday or -2h",
                text);
}

bool timestamp_parse_in(struct zone *zone, const char *text, int64_t now, int64_t *time,
                        struct error *error)
{
    int64_t ago, midnight = moment_floor(now + zone_offset(zone, now), DAY);
    if (strcasecmp(text, "now") == 0)
        *time = now;
    else if (strcasecmp(text, "today") == 0)
        *time = zone_first_instant(zone, midnight);
    else if (strcasecmp(text, "yesterday") == 0)
        *time = zone_first_instant(zone, midnight - DAY);
    else if (text[0] == '-' && duration_parse(text + 1, &ago))
        *time = now - ago;
    else
        return parse_iso(zone, text, time, error);
    return true;
}

bool timestamp_parse(const char *text, int64_t now, int64_t *time, struct error *error)
{
    return timestamp_parse_in(NULL, text, now, time, error);
}
