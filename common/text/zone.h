/*
 * The rules of a named time zone, from the system's database. NULL stands for UTC throughout. A
 * local time is counted like any other, as if the wall clock that shows it were in UTC.
 *
 * The C library reads the rules, so using a zone sets the process's TZ: for one thread only.
 */
#ifndef COMMON_TEXT_ZONE_H
#define COMMON_TEXT_ZONE_H

#include <stdint.h>

#include "common/base/error.h"

struct zone;

/* Whether the system knows a zone such as Europe/Paris. It leaves TZ alone. */
bool zone_exists(const char *name);

struct zone *zone_open(const char *name, struct error *error);
void zone_close(struct zone *zone);
const char *zone_name(const struct zone *zone);

/* Local time less UTC at that instant, in whole minutes. Cheap for times near the last ones. */
int64_t zone_offset(struct zone *zone, int64_t time);

/* When clocks show `local`, earliest first. Returns how many times they do: 0, 1 or 2. */
int zone_instants(struct zone *zone, int64_t local, int64_t instants[2]);

/* When clocks first show `local`, or jump over it. */
int64_t zone_first_instant(struct zone *zone, int64_t local);

#endif
