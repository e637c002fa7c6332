#include "hmi/ctl/export/pattern.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#include "common/base/moment.h"
#include "common/text/timestamp.h"

static bool is_device_field(const char *at)
{
    return strncmp(at, PATTERN_DEVICE, strlen(PATTERN_DEVICE)) == 0;
}

bool pattern_check(const char *pattern, struct error *error)
{
    if (!*pattern || pattern[strlen(pattern) - 1] == '/')
        return FAIL(error, "'%s' lacks a file's name, such as " PATTERN_DEVICE ".csv", pattern);
    for (const char *at = pattern; *at; at++) {
        if (*at == '{' && !is_device_field(at))
            return FAIL(error, "the only field in braces is " PATTERN_DEVICE);
        if (*at == '%' && (!*++at || !strchr("YymdHMSFTRjGVubBaAzs%", *at)))
            return FAIL(error, "'%%%.1s' is not a field; use %%Y, %%m, %%d, %%H, %%M, %%S, or %%%%",
                        at);
    }
    return true;
}

/* Nothing here may read TZ, as gmtime and strftime's %s do. */
static void add_time_field(struct buffer *path, char letter, struct zone *zone, int64_t time)
{
    struct tm fields = {0};
    strptime(timestamp_text_in(zone, time).text, "%Y-%m-%dT%H:%M:%S", &fields);
    fields.tm_gmtoff = zone_offset(zone, time) / SECOND;

    char text[32];
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wformat-nonliteral" /* pattern_check has seen the letter */
    if (letter == 's')
        buffer_printf(path, "%" PRId64, time / SECOND);
    else
        buffer_add(path, text, strftime(text, sizeof text, (char[]){'%', letter, 0}, &fields));
#pragma GCC diagnostic pop
}

bool pattern_prepare(const char *pattern, const char *device, struct zone *zone, int64_t time,
                     struct buffer *path, struct error *error)
{
    const char *first_field = pattern + strcspn(pattern, "%{");
    for (const char *at = pattern; *at; at++) {
        if (*at == '/' && at > first_field && mkdir(buffer_text(path), 0777) != 0 &&
            errno != EEXIST)
            return FAIL(error, "cannot make the folder %s: %s", path->bytes, strerror(errno));
        if (*at == '%') {
            add_time_field(path, *++at, zone, time);
        } else if (is_device_field(at)) {
            buffer_add_text(path, device);
            at += strlen(PATTERN_DEVICE) - 1;
        } else {
            buffer_add_byte(path, *at);
        }
    }
    return true;
}
