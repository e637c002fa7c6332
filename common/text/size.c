#include "common/text/size.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/text/number.h"

static const struct unit {
    const char *name;
    double bytes;
} units[] = {
    {"TB", 1e12},    {"GB", 1e9},     {"MB", 1e6},     {"kB", 1e3},     {"B", 1},
    {"TiB", 0x1p40}, {"GiB", 0x1p30}, {"MiB", 0x1p20}, {"KiB", 0x1p10},
};

bool size_parse(const char *text, uint64_t *size)
{
    double count;
    const char *name = number_parse_before_unit(text, &count);
    for (size_t i = 0; name && i < COUNT_OF(units); i++)
        if (strcasecmp(name, units[i].name) == 0 && count * units[i].bytes < 4e18) {
            *size = (uint64_t)llround(count * units[i].bytes);
            return true;
        }
    return false;
}

struct size_text size_text(uint64_t size)
{
    const struct unit *unit = units;
    while (unit->bytes > 1 && (double)size < unit->bytes)
        unit++;
    struct size_text result;
    double count = (double)size / unit->bytes;
    snprintf(result.text, sizeof result.text, "%.*f %s", unit->bytes > 1 && count < 99.95, count,
             unit->name);
    return result;
}
