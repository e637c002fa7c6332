/* Wall-clock times as ISO 8601 text, whatever the locale and TZ. */
#ifndef COMMON_TEXT_TIMESTAMP_H
#define COMMON_TEXT_TIMESTAMP_H

#include <stdint.h>

#include "common/base/error.h"
#include "common/text/zone.h"

enum {
    TIMESTAMP_LENGTH = 24,
    TIMESTAMP_LOCAL_LENGTH = 29,
};

struct timestamp_text {
    char text[TIMESTAMP_LOCAL_LENGTH + 1];
};

/* As 2026-01-01T00:00:01.000Z. */
struct timestamp_text timestamp_text(int64_t time);

/* As 2026-01-01T01:00:01.000+01:00, or as above with no zone. */
struct timestamp_text timestamp_text_in(struct zone *zone, int64_t time);

/*
 * A date, or a date and a time, in UTC unless it has an offset; "now", "today", "yesterday"; or a
 * time before `now`, such as -2h.
 */
bool timestamp_parse(const char *text, int64_t now, int64_t *time, struct error *error);

/*
 * The same, with days and times without an offset taken in `zone`. A time that its clocks skip, or
 * show twice, is refused as such.
 */
bool timestamp_parse_in(struct zone *zone, const char *text, int64_t now, int64_t *time,
                        struct error *error);

#endif
