/* Turns raw readings into vectors, and publishes them. */
#include <inttypes.h>
#include <math.h>

#include "common/base/memory.h"
#include "frontal/chatter.h"
#include "frontal/producers.h"
#include "frontal/threads/journal.h"
#include "frontal/threads/runner.h"
#include "frontal/threads/threads.h"

/* What one batch of messages has for the clients, and the scans that wait for others. */
struct round {
    struct frontal *frontal;
    size_t published[MAILBOX_BATCH], count;
    const struct device *first_held;
};

static void announce(struct round *round)
{
    if (round->count > 0)
        audience_announce_vectors(round->frontal->audience, round->published, round->count);
    round->count = 0;
}

static void post_event(struct frontal *frontal, const struct chain_event *event, int64_t time)
{
    char text[JOURNAL_TEXT_SIZE], value[NUMBER_SIZE] = "";
    chain_event_text(event, text, sizeof text);
    if (isfinite(event->value))
        number_print(value, event->value);
    journal_post(frontal->journal,
                 (struct journal_entry){.time = time,
                                        .code = chain_event_code(event),
                                        .device = event->device->name,
                                        .channel = event->channel ? event->channel->name : "",
                                        .value = value},
                 "%s", text);
}

static void post_held_events(struct frontal *frontal, struct scan *scan, int64_t now)
{
    struct chain_event event;
    for (uint64_t held; (held = chatter_release(scan->chatter, now, &event)) > 0;) {
        const char *device = event.device->name,
                   *channel = event.channel ? event.channel->name : "";
        if (held > 1)
            journal_post(
                frontal->journal,
                (struct journal_entry){.code = "chatter", .device = device, .channel = channel},
                "%s%s%s changes too often for the journal, which leaves out %" PRIu64
                " of its entries; a deadband, confirm or delay would calm a threshold",
                device, *channel ? "." : "", channel, held - 1);
        post_event(frontal, &event, 0);
    }
}

static void follow_period(struct frontal *frontal, const struct device *device)
{
    struct scan *scan = &frontal->scans[device->index];
    int64_t period = chain_period(scan->chain);
    if (period == scan->period)
        return;
    scan->period = period;
    shm_set(&segment_device(frontal->segment, device->index)->period_in_force, (uint64_t)period);
    if (!atomic_exchange(&scan->period_is_news, true))
        mailbox_send(frontal->to_clock, (struct message){.kind = MESSAGE_PERIOD, .device = device});
}

static void finish(struct round *round, const struct device *device, const double *computed,
                   enum reason failure)
{
    struct frontal *frontal = round->frontal;
    struct scan *scan = &frontal->scans[device->index];
    const struct vector *vector = chain_finish(scan->chain, computed, failure);
    scan->awaits_routine = false;
    segment_publish(frontal->segment, device, vector);
    follow_period(frontal, device);
    if (round->count == COUNT_OF(round->published))
        announce(round);
    round->published[round->count++] = device->index;

    size_t count;
    const struct chain_event *events = chain_events(scan->chain, &count);
    post_held_events(frontal, scan, scan->begun);
    for (size_t i = 0; i < count; i++)
        if (chatter_admit(scan->chatter, &events[i], scan->begun))
            post_event(frontal, &events[i], vector->time);
}

/* Measured values are never lost to a routine: their vector goes out without its results. */
static void stop_waiting(struct round *round, const struct device *device)
{
    if (round->frontal->scans[device->index].awaits_routine)
        finish(round, device, NULL, REASON_ROUTINE_LATE);
}

static void begin(struct round *round, const struct device *device)
{
    struct scan *scan = &round->frontal->scans[device->index];
    stop_waiting(round, device);
    scan->begun = scan->steady;
    chain_begin(scan->chain, scan->time, scan->steady);
    scan->under_way = false;

    scan->awaits_routine = scan->runner && runner_ask(scan->runner, scan->chain);
    if (!scan->awaits_routine)
        finish(round, device, NULL, scan->runner ? REASON_ROUTINE_LATE : REASON_NO_ROUTINE);
}

static void begin_or_hold(struct round *round, const struct device *device)
{
    struct scan *scan = &round->frontal->scans[device->index];
    if (!producers_are_awaited(round->frontal, device)) {
        begin(round, device);
        return;
    }
    scan->held_until = scan->steady + producers_patience(scan);
    scan->next_held = round->first_held;
    round->first_held = device;
}

/* Begins the held scans that need not, or may not, wait longer. Returns when the next must. */
static int64_t release_held(struct round *round, int64_t now)
{
    int64_t next = NEVER;
    for (const struct device **link = &round->first_held; *link;) {
        const struct device *device = *link;
        struct scan *scan = &round->frontal->scans[device->index];
        if (now < scan->held_until && producers_are_awaited(round->frontal, device)) {
            next = MIN(next, scan->held_until);
            link = &scan->next_held;
            continue;
        }
        *link = scan->next_held;
        scan->held_until = 0;
        begin(round, device);
        link = &round->first_held; /* another may have waited for this one */
        next = NEVER;
    }
    return next;
}

static void take_results(struct round *round, const struct device *device)
{
    struct scan *scan = &round->frontal->scans[device->index];
    enum reason failure;
    const double *computed = runner_take(scan->runner, &failure);
    if (scan->awaits_routine)
        finish(round, device, computed, failure);
}

static void change_state(struct round *round, const struct device *device, bool running)
{
    struct frontal *frontal = round->frontal;
    struct shm_device *entry = segment_device(frontal->segment, device->index);
    struct scan *scan = &frontal->scans[device->index];
    if (running) {
        chain_restart(scan->chain);
        follow_period(frontal, device);
        if (scan->runner)
            runner_reload(scan->runner);
        shm_set(&entry->started_seq, shm_get(&entry->latest_seq) + 1);
    } else {
        if (scan->held_until) {
            scan->held_until = 1; /* long past */
            release_held(round, moment_monotonic());
        }
        stop_waiting(round, device);
        post_held_events(frontal, scan, CHATTER_END);
        chain_stop(scan->chain);
        scan->under_way = false; /* the concentrator has abandoned it */
    }
    shm_set(&entry->state, running ? DEVICE_RUNNING : DEVICE_STOPPED);
    audience_announce(frontal->audience, NOTICE_STATE);
    sem_post(&frontal->settled);
}

static void handle(struct round *round, const struct message *message)
{
    pthread_mutex_lock(&round->frontal->chains_mutex);
    if (message->kind == MESSAGE_SCANNED)
        begin_or_hold(round, message->device);
    else if (message->kind == MESSAGE_COMPUTED)
        take_results(round, message->device);
    else
        change_state(round, message->device, message->kind == MESSAGE_START);
    pthread_mutex_unlock(&round->frontal->chains_mutex);
}

static int64_t look_at_held(struct round *round)
{
    if (!round->first_held)
        return NEVER;
    pthread_mutex_lock(&round->frontal->chains_mutex);
    int64_t next = release_held(round, moment_monotonic());
    pthread_mutex_unlock(&round->frontal->chains_mutex);
    return next;
}

static void wind_up(struct round *round)
{
    struct frontal *frontal = round->frontal;
    pthread_mutex_lock(&frontal->chains_mutex);
    release_held(round, NEVER);
    for (size_t i = 0; i < frontal->definitions->device_count; i++) {
        stop_waiting(round, &frontal->definitions->devices[i]);
        post_held_events(frontal, &frontal->scans[i], CHATTER_END);
    }
    pthread_mutex_unlock(&frontal->chains_mutex);
}

void *acquisition_run(void *argument)
{
    struct round round = {.frontal = argument};
    int64_t deadline = NEVER;
    for (bool quit = false; !quit;) {
        struct message batch[MAILBOX_BATCH];
        size_t count = mailbox_take(round.frontal->to_acquisition, batch, deadline);
        for (size_t i = 0; i < count; i++) {
            if (batch[i].kind == MESSAGE_QUIT)
                quit = true;
            else
                handle(&round, &batch[i]);
        }
        deadline = look_at_held(&round);
        announce(&round);
    }
    wind_up(&round);
    return NULL;
}
