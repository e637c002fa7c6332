#include "frontal/control.h"

#include "common/archive/saved_state.h"
#include "common/text/duration.h"
#include "frontal/threads/archiver.h"
#include "frontal/threads/journal.h"
#include "frontal/threads/keeper.h"

static const char stopped_by[] = "stopped_by";

static void pass_through(struct frontal *frontal, const struct device *device, bool running,
                         const char *user)
{
    struct journal_entry about = {
        .code = running ? "start" : "stop", .device = device->name, .user = user};
    journal_post(frontal->journal, about, "%s %s%s%s%s%s", device->name,
                 running ? "started" : "stopped", *user ? " by " : "", user,
                 running ? ", every " : "",
                 running ? duration_text(frontal->scans[device->index].period).text : "");

    mailbox_send(frontal->to_clock, (struct message){.kind = running ? MESSAGE_START : MESSAGE_STOP,
                                                     .device = device});
    while (sem_wait(&frontal->settled) != 0)
        continue;
}

/* So that the devices that share its channels know that none will come. */
static void leave_stopped(struct frontal *frontal, const struct device *device)
{
    pthread_mutex_lock(&frontal->chains_mutex);
    chain_stop(frontal->scans[device->index].chain);
    pthread_mutex_unlock(&frontal->chains_mutex);
}

bool control_autostart(struct frontal *frontal, struct error *error)
{
    const struct definitions *definitions = frontal->definitions;
    struct buffer user = {0};
    bool sound = true;

    for (size_t i = 0; sound && i < definitions->device_count; i++) {
        const struct device *device = &definitions->devices[i];
        user.length = 0;
        sound = saved_state_get(frontal->saved_state, stopped_by, device->name, &user, error);
        if (user.length > 0 || !device->autostart)
            leave_stopped(frontal, device);
        if (!sound || !device->autostart)
            continue;
        if (user.length == 0)
            pass_through(frontal, device, true, "");
        else
            journal_post(frontal->journal,
                         (struct journal_entry){.code = "stays_stopped", .device = device->name},
                         "%s stays stopped, as %s left it; 'frontalctl start %s' starts it",
                         device->name, buffer_text(&user), device->name);
    }
    buffer_free(&user);
    return sound;
}

bool control_set_running(struct frontal *frontal, const struct device *device, bool running,
                         const char *user, struct error *error)
{
    uint64_t state = shm_get(&segment_device(frontal->segment, device->index)->state);
    if (running != (state == DEVICE_RUNNING))
        pass_through(frontal, device, running, user);

    bool saved = saved_state_set(frontal->saved_state, stopped_by, device->name,
                                 running ? NULL : user, error) &&
                 keeper_save(frontal->keeper, error);
    int64_t deadline = moment_monotonic() + FRONTAL_FLUSH_TIME;
    if (!running)
        archiver_flush(frontal->archiver, deadline);
    journal_flush(frontal->journal, deadline);
    return saved || FAIL(error, "%s is %s, but a restart of the frontal would forget it: %s",
                         device->name, running ? "running" : "stopped", error->text);
}
