/* Wall-clock times as ISO 8601 text, whatever the locale and TZ. */
#ifndef COMMON_TEXT_TIMESTAMP_H
#define COMMON_TEXT_TIMESTAMP_H

#include <stdint.h>

#include "common/base/error.h"

enum {
    TIMESTAMP_LENGTH = 24
};

struct timestamp_text {
    char text[TIMESTAMP_LENGTH + 1];
};

/* As 2026-01-01T00:00:01.000Z. */
struct timestamp_text timestamp_text(int64_t time);

/*
 * A date, or a date and a time, in UTC unless it has an offset; "now", "today", "yesterday"; or a
 * time before `now`, such as -2h.
 */
bool timestamp_parse(const char *text, int64_t now, int64_t *time, struct error *error);

/* Whether the system knows a zone such as Europe/Paris. */
bool timestamp_zone_exists(const char *zone);

#endif
