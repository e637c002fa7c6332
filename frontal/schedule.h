/*
 * When each device is scanned. Pure. Deadlines are monotonic; a scan's time is its deadline plus
 * `offset`, the wall clock's lead, and falls on a multiple of the period.
 */
#ifndef FRONTAL_SCHEDULE_H
#define FRONTAL_SCHEDULE_H

#include "common/definitions/definitions.h"

struct schedule;

struct release {
    const struct device *device;
    int64_t time;          /* wall clock */
    int64_t next_deadline; /* of its following scan */
    uint64_t skipped;      /* scans whose turn had passed */
};

struct schedule *schedule_create(size_t device_count, int64_t offset);
void schedule_destroy(struct schedule *schedule);

/* A device with a period above a second is also due at once. */
void schedule_add(struct schedule *schedule, const struct device *device, int64_t period,
                  int64_t now);
void schedule_remove(struct schedule *schedule, const struct device *device);

/* A running device goes on from the next multiple of a new period. Take what is due first. */
void schedule_change(struct schedule *schedule, const struct device *device, int64_t period,
                     int64_t now);

/* NEVER when nothing runs. */
int64_t schedule_deadline(const struct schedule *schedule);

/* Takes one scan that is due. After a delay only a device's latest turn is, so no burst follows. */
bool schedule_take(struct schedule *schedule, int64_t now, struct release *release);

/* The wall clock stepped: each device moves to the nearest multiple of its period. */
void schedule_step(struct schedule *schedule, int64_t offset, int64_t now);
int64_t schedule_offset(const struct schedule *schedule);

#endif
