#include "common/text/zone.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/moment.h"

#define ZONE_FOLDER "/usr/share/zoneinfo/"

enum {
    DAYS_KEPT = 8
};

/* A day of UTC, in which the offset changes once at most. */
struct zone_day {
    bool known;
    int64_t number;
    int64_t change; /* in seconds since 1970 */
    int64_t before, after;
};

struct zone {
    char name[128];
    char setting[160]; /* of TZ */
    struct zone_day days[DAYS_KEPT];
};

bool zone_exists(const char *name)
{
    char path[128], magic[4];
    if (strcmp(name, "UTC") == 0)
        return true;
    /* The zones under right/ count leap seconds, which the system's clock does not. */
    if (strstr(name, "..") || strstr(name, "right/") ||
        snprintf(path, sizeof path, ZONE_FOLDER "%s", name) >= (int)sizeof path)
        return false;

    FILE *file = fopen(path, "re");
    bool exists = file && fread(magic, sizeof magic, 1, file) == 1 && memcmp(magic, "TZif", 4) == 0;
    if (file)
        fclose(file);
    return exists;
}

struct zone *zone_open(const char *name, struct error *error)
{
    if (!zone_exists(name)) {
        error_set(error, "'%s' is not a time zone; write one of " ZONE_FOLDER ", as Europe/Paris",
                  name);
        return NULL;
    }
    struct zone *zone = memory_new(1, sizeof *zone);
    snprintf(zone->name, sizeof zone->name, "%s", name);
    if (strcmp(name, "UTC") == 0)
        snprintf(zone->setting, sizeof zone->setting, "UTC0");
    else
        snprintf(zone->setting, sizeof zone->setting, ":" ZONE_FOLDER "%s", name);
    return zone;
}

void zone_close(struct zone *zone)
{
    free(zone);
}

const char *zone_name(const struct zone *zone)
{
    return zone ? zone->name : "UTC";
}

static int64_t ask_offset(time_t second)
{
    struct tm fields = {0};
    localtime_r(&second, &fields);
    return fields.tm_gmtoff / 60 * MINUTE;
}

static struct zone_day ask_day(const struct zone *zone, int64_t number)
{
    setenv("TZ", zone->setting, true);
    tzset();
    int64_t low = number * (DAY / SECOND), high = low + DAY / SECOND;
    struct zone_day day = {true, number, high, ask_offset(low), ask_offset(high)};
    while (day.before != day.after && day.change - low > 1) {
        int64_t middle = low + (day.change - low) / 2;
        if (ask_offset(middle) == day.before)
            low = middle;
        else
            day.change = middle;
    }
    return day;
}

int64_t zone_offset(struct zone *zone, int64_t time)
{
    if (!zone)
        return 0;
    int64_t number = time / DAY - (time % DAY < 0), second = time / SECOND - (time % SECOND < 0);
    struct zone_day *day = &zone->days[(uint64_t)number % DAYS_KEPT];
    if (!day->known || day->number != number)
        *day = ask_day(zone, number);
    return second < day->change ? day->before : day->after;
}

int zone_instants(struct zone *zone, int64_t local, int64_t instants[2])
{
    int64_t before = zone_offset(zone, local - DAY), after = zone_offset(zone, local + DAY);
    int count = 0;
    if (zone_offset(zone, local - before) == before)
        instants[count++] = local - before;
    if (after != before && zone_offset(zone, local - after) == after)
        instants[count++] = local - after;
    return count;
}

int64_t zone_first_instant(struct zone *zone, int64_t local)
{
    int64_t instants[2];
    if (zone_instants(zone, local, instants) > 0)
        return instants[0];

    int64_t low = local - DAY, high = local + DAY;
    while (high - low > 1) {
        int64_t middle = low + (high - low) / 2;
        if (middle + zone_offset(zone, middle) < local)
            low = middle;
        else
            high = middle;
    }
    return high;
}
