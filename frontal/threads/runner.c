#include "frontal/threads/runner.h"

#include <string.h>

#include "common/base/memory.h"
#include "common/routine/routine.h"
#include "common/text/duration.h"
#include "frontal/threads/journal.h"

#define PAUSE_FIRST (100 * MILLISECOND)
#define PAUSE_MAX (30 * SECOND)
#define RECOVERED_AFTER (2 * SECOND) /* with no failure; one that keeps relapsing is told once */
#define FORGIVEN_AFTER MINUTE
#define SLOWNESS_TOLD_EVERY HOUR

struct runner {
    struct frontal *frontal;
    const struct device *device;
    sem_t bell;
    atomic_bool asked, reload;
    bool busy; /* acquisition's. While it is set, the next two belong to the runner's thread */
    enum reason failure;
    double *values;

    struct routine *routine;
    struct error trouble; /* as last journalled; "" when all is well */
    enum reason down;     /* why the routine does not run */
    int64_t started_at, pause, retry_at, slowness_quiet_until;
};

struct runner *runner_create(struct frontal *frontal, const struct device *device)
{
    struct runner *runner = memory_new(1, sizeof *runner);
    runner->frontal = frontal;
    runner->device = device;
    runner->values = memory_new(device->channel_count, sizeof *runner->values);
    runner->routine =
        routine_create(device->routine.path, device->routine.is_double, device->channel_count);
    sem_init(&runner->bell, 0, 0);
    return runner;
}

static struct journal_entry about(const struct runner *runner, const char *code)
{
    return (struct journal_entry){.code = code, .device = runner->device->name};
}

static void note_failure(struct runner *runner, enum reason reason, const struct error *error)
{
    runner->down = reason;
    runner->pause = MIN(MAX(2 * runner->pause, PAUSE_FIRST), PAUSE_MAX);
    runner->retry_at = moment_monotonic() + runner->pause;
    if (strcmp(runner->trouble.text, error->text) == 0)
        return;
    runner->trouble = *error;
    journal_post(runner->frontal->journal, about(runner, "routine_failed"),
                 "the computed channels of %s are bad until its routine works: %s",
                 runner->device->name, error->text);
}

static void note_success(struct runner *runner, int64_t began)
{
    const struct device *device = runner->device;
    int64_t now = moment_monotonic(), period = runner->frontal->scans[device->index].period;

    if (*runner->trouble.text && now - runner->started_at >= RECOVERED_AFTER) {
        runner->trouble.text[0] = '\0';
        journal_post(runner->frontal->journal, about(runner, "routine_recovered"),
                     "the routine of %s works again", device->name);
    }
    if (now - runner->started_at >= FORGIVEN_AFTER)
        runner->pause = 0;
    if (now - began > period && now >= runner->slowness_quiet_until) {
        runner->slowness_quiet_until = now + SLOWNESS_TOLD_EVERY;
        journal_post(runner->frontal->journal, about(runner, "routine_slow"),
                     "the routine of %s took %s, and the period is %s; computed channels are bad "
                     "in each scan that it misses",
                     device->name, duration_rounded(now - began).text, duration_text(period).text);
    }
}

static void start(struct runner *runner)
{
    struct error error;
    if (!routine_start(runner->routine, &error))
        note_failure(runner, REASON_NO_ROUTINE, &error);
    runner->started_at = moment_monotonic();
}

static enum reason calculate(struct runner *runner)
{
    if (!routine_is_running(runner->routine) && moment_monotonic() >= runner->retry_at)
        start(runner);
    if (!routine_is_running(runner->routine))
        return runner->down;

    struct error error;
    int64_t began = moment_monotonic(), patience = runner->device->routine.deadline;
    if (routine_call(runner->routine, runner->values, patience, &error)) {
        note_success(runner, began);
        return REASON_NONE;
    }
    bool late = moment_monotonic() - began >= patience;
    note_failure(runner, late ? REASON_ROUTINE_LATE : REASON_ROUTINE_CRASHED, &error);
    return runner->down;
}

void *runner_run(void *argument)
{
    struct runner *runner = argument;
    for (;;) {
        sem_wait(&runner->bell);
        if (atomic_exchange(&runner->reload, false)) {
            runner->pause = 0;
            start(runner);
        }
        if (atomic_exchange(&runner->asked, false)) {
            runner->failure = calculate(runner);
            mailbox_send(runner->frontal->to_acquisition,
                         (struct message){.kind = MESSAGE_COMPUTED, .device = runner->device});
        }
    }
    return NULL;
}

void runner_reload(struct runner *runner)
{
    runner->reload = true;
    sem_post(&runner->bell);
}

bool runner_ask(struct runner *runner, const struct chain *chain)
{
    if (runner->busy)
        return false;
    chain_routine_input(chain, runner->values);
    runner->busy = true;
    runner->asked = true;
    sem_post(&runner->bell);
    return true;
}

const double *runner_take(struct runner *runner, enum reason *failure)
{
    runner->busy = false;
    *failure = runner->failure;
    return runner->failure == REASON_NONE ? runner->values : NULL;
}
