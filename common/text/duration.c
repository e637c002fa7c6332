#include "common/text/duration.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/text/number.h"

static const struct unit {
    const char *name;
    int64_t length;
} units[] = {
    {"d", DAY},    {"h", HOUR},         {"min", MINUTE},
    {"s", SECOND}, {"ms", MILLISECOND}, {"us", MICROSECOND},
};

bool duration_parse(const char *text, int64_t *duration)
{
    double count;
    const char *name = number_parse_before_unit(text, &count);
    for (size_t i = 0; name && i < COUNT_OF(units); i++) {
        if (strcasecmp(name, units[i].name) == 0 && count * (double)units[i].length < 4e18) {
            *duration = llround(count * (double)units[i].length);
            return true;
        }
    }
    return false;
}

static const struct unit *unit_for(int64_t duration, bool exact)
{
    for (size_t i = 0; i < COUNT_OF(units); i++) {
        const struct unit *unit = &units[i];
        bool whole = unit->length <= SECOND || duration % unit->length == 0;
        if ((duration ? duration : SECOND) >= unit->length && (whole || !exact))
            return unit;
    }
    return &units[COUNT_OF(units) - 1];
}

struct duration_text duration_text(int64_t duration)
{
    const struct unit *unit = unit_for(duration, true);
    struct duration_text result;
    char count[NUMBER_SIZE];
    number_print(count, (double)duration / (double)unit->length);
    snprintf(result.text, sizeof result.text, "%s%s", count, unit->name);
    return result;
}

struct duration_text duration_rounded(int64_t duration)
{
    const struct unit *unit = unit_for(duration, false);
    struct duration_text result;
    double count = (double)duration / (double)unit->length;
    snprintf(result.text, sizeof result.text, "%.*f%s", count > 0 && count < 9.95, count,
             unit->name);
    return result;
}
