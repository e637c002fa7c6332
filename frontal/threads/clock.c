/* Releases each device's scans at absolute monotonic deadlines, and counts overruns. */
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/text/duration.h"
#include "frontal/schedule.h"
#include "frontal/threads/journal.h"
#include "frontal/threads/threads.h"
#include "shm/histogram.h"

/* NTP slews both clocks alike, so their difference moves only when the wall clock is set. */
#define STEP_MIN (2 * MILLISECOND)

/* False if the thread was interrupted between the readings. */
static bool read_offset(int64_t *offset)
{
    int64_t before = moment_monotonic(), wall = moment_wall(), after = moment_monotonic();
    *offset = wall - after;
    return after - before < STEP_MIN / 4;
}

static void follow_wall_clock(struct frontal *frontal, struct schedule *schedule, int64_t now)
{
    int64_t offset;
    bool sure = read_offset(&offset);
    int64_t step = offset - schedule_offset(schedule);
    if (!sure || llabs(step) < STEP_MIN)
        return;
    schedule_step(schedule, offset, now);
    journal_post(frontal->journal, (struct journal_entry){.code = "clock_step"},
                 "the wall clock stepped %s by %s", step > 0 ? "forward" : "back",
                 duration_rounded(llabs(step)).text);
}

static void release_scans(struct frontal *frontal, struct schedule *schedule, int64_t now)
{
    struct release release;
    while (schedule_take(schedule, now, &release)) {
        struct scan *scan = &frontal->scans[release.device->index];
        bool overrun = atomic_exchange(&scan->under_way, true);
        shm_add(&segment_device(frontal->segment, release.device->index)->overruns,
                release.skipped + overrun);
        if (overrun)
            continue;
        scan->time = release.time;
        scan->steady = release.time - schedule_offset(schedule);
        mailbox_put(frontal->to_concentrator, (struct message){.kind = MESSAGE_SCAN,
                                                               .device = release.device,
                                                               .time = release.next_deadline});
    }
}

static void change_period(struct frontal *frontal, const struct device *device, int64_t now)
{
    struct scan *scan = &frontal->scans[device->index];
    scan->period_is_news = false; /* first, so that a change from here on is told again */
    schedule_change(frontal->schedule, device, scan->period, now);
}

void *clock_run(void *argument)
{
    struct frontal *frontal = argument;
    struct shm_header *header = segment_header(frontal->segment);
    struct schedule *schedule = frontal->schedule;
    int64_t offset, now = moment_monotonic();
    for (int attempt = 0; !read_offset(&offset) && attempt < 10; attempt++)
        continue;
    schedule_step(schedule, offset, now);

    for (bool quit = false; !quit;) {
        struct message batch[MAILBOX_BATCH];
        int64_t deadline = schedule_deadline(schedule);
        shm_set(&header->heartbeat, (uint64_t)now);
        size_t count =
            mailbox_take(frontal->to_clock, batch, MIN(deadline, now + SHM_HEARTBEAT_PERIOD));
        now = moment_monotonic();
        if (now >= deadline)
            histogram_add(&header->lateness, now - deadline);
        follow_wall_clock(frontal, schedule, now);

        for (size_t i = 0; i < count; i++) {
            if (batch[i].kind == MESSAGE_PERIOD)
                continue;
            if (batch[i].kind == MESSAGE_START)
                schedule_add(schedule, batch[i].device,
                             frontal->scans[batch[i].device->index].period, now);
            else if (batch[i].kind == MESSAGE_STOP)
                schedule_remove(schedule, batch[i].device);
            quit |= batch[i].kind == MESSAGE_QUIT;
            mailbox_put(frontal->to_concentrator, batch[i]);
        }
        if (!quit)
            release_scans(frontal, schedule, now);
        mailbox_wake(frontal->to_concentrator);
        for (size_t i = 0; i < count; i++)
            if (batch[i].kind == MESSAGE_PERIOD)
                change_period(frontal, batch[i].device, now);
    }
    return NULL;
}
