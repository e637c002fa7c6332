#include "frontal/schedule.h"

#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/moment.h"

/* An extra scan this close before a regular one would only overrun it. */
#define TOO_CLOSE (100 * MILLISECOND)

struct turn {
    int64_t time, period;
    const struct device *device;
};

/* A binary heap: no table of the major cycle, whatever the periods. */
struct schedule {
    int64_t offset;
    size_t count;
    struct turn turns[];
};

struct schedule *schedule_create(size_t device_count, int64_t offset)
{
    struct schedule *schedule =
        memory_new(1, sizeof *schedule + device_count * sizeof(struct turn));
    schedule->offset = offset;
    return schedule;
}

void schedule_destroy(struct schedule *schedule)
{
    free(schedule);
}

static bool is_before(struct turn a, struct turn b)
{
    return a.time != b.time ? a.time < b.time : a.device < b.device;
}

/* Puts `turn` in the heap, whose place `at` is vacant. */
static void settle(struct schedule *schedule, size_t at, struct turn turn)
{
    struct turn *turns = schedule->turns;
    for (; at > 0 && is_before(turn, turns[(at - 1) / 2]); at = (at - 1) / 2)
        turns[at] = turns[(at - 1) / 2];

    for (size_t child; (child = 2 * at + 1) < schedule->count; at = child) {
        child += child + 1 < schedule->count && is_before(turns[child + 1], turns[child]);
        if (!is_before(turns[child], turn))
            break;
        turns[at] = turns[child];
    }
    turns[at] = turn;
}

void schedule_add(struct schedule *schedule, const struct device *device, int64_t period,
                  int64_t now)
{
    int64_t wall = now + schedule->offset;
    int64_t time = moment_floor(wall, period) + period;
    if (period > SECOND && time - wall > TOO_CLOSE)
        time = moment_floor(wall, MILLISECOND);
    settle(schedule, schedule->count++, (struct turn){time, period, device});
}

/* `count` if the device does not run. */
static size_t place_of(const struct schedule *schedule, const struct device *device)
{
    size_t at = 0;
    while (at < schedule->count && schedule->turns[at].device != device)
        at++;
    return at;
}

void schedule_remove(struct schedule *schedule, const struct device *device)
{
    size_t at = place_of(schedule, device);
    if (at < schedule->count && at < --schedule->count)
        settle(schedule, at, schedule->turns[schedule->count]);
}

void schedule_change(struct schedule *schedule, const struct device *device, int64_t period,
                     int64_t now)
{
    size_t at = place_of(schedule, device);
    int64_t time = moment_floor(now + schedule->offset, period) + period;
    if (at < schedule->count && schedule->turns[at].period != period)
        settle(schedule, at, (struct turn){time, period, device});
}

int64_t schedule_deadline(const struct schedule *schedule)
{
    return schedule->count ? schedule->turns[0].time - schedule->offset : NEVER;
}

bool schedule_take(struct schedule *schedule, int64_t now, struct release *release)
{
    if (schedule_deadline(schedule) > now)
        return false;

    struct turn turn = schedule->turns[0];
    int64_t period = turn.period;
    int64_t latest = moment_floor(now + schedule->offset, period);
    *release = (struct release){
        .device = turn.device,
        .time = MAX(turn.time, latest),
        .next_deadline = latest + period - schedule->offset,
        .skipped = (uint64_t)((latest - moment_floor(turn.time, period)) / period),
    };
    settle(schedule, 0, (struct turn){latest + period, period, turn.device});
    return true;
}

void schedule_step(struct schedule *schedule, int64_t offset, int64_t now)
{
    size_t count = schedule->count;
    for (schedule->count = 0; schedule->count < count;) {
        struct turn turn = schedule->turns[schedule->count];
        int64_t period = turn.period, moved = turn.time + offset - schedule->offset;
        turn.time = moment_floor(moved + period / 2, period);
        if (turn.time < MIN(moved, now + offset))
            turn.time += period;
        settle(schedule, schedule->count++, turn);
    }
    schedule->offset = offset;
}

int64_t schedule_offset(const struct schedule *schedule)
{
    return schedule->offset;
}
