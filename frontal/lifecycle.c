#include "frontal/lifecycle.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>
#include <sys/eventfd.h>

#include "common/archive/data_folder.h"
#include "common/archive/saved_state.h"
#include "common/base/memory.h"
#include "common/base/program.h"
#include "common/text/text.h"
#include "frontal/chatter.h"
#include "frontal/control.h"
#include "frontal/producers.h"
#include "frontal/protocols/wire.h"
#include "frontal/realtime.h"
#include "frontal/schedule.h"
#include "frontal/threads/archiver.h"
#include "frontal/threads/journal.h"
#include "frontal/threads/keeper.h"
#include "frontal/threads/runner.h"
#include "frontal/threads/threads.h"
#include "shm/mutex.h"

/* Counted from the order to stop. */
#define WATCHER_ENDS_BY (600 * MILLISECOND)
#define PACKING_ENDS_BY (1200 * MILLISECOND)
#define ARCHIVE_ENDS_BY (1700 * MILLISECOND)
#define JOURNAL_ENDS_BY (1900 * MILLISECOND)

static struct {
    pthread_t clock, concentrator, acquisition, collecting, storing, journal, keeper, watcher;
    bool running; /* all but the watcher */
    bool serving; /* the watcher too */
} threads;

static bool open_files(struct frontal *frontal, const struct launch *launch, struct error *error)
{
    char folder[PATH_MAX];
    if (!data_folder_take(launch->data_folder, folder, error))
        return false;
    frontal->segment = segment_create(&launch->instance, frontal->definitions, folder, error);
    if (!frontal->segment)
        return false;

    frontal->audience = audience_create(&launch->instance, segment_header(frontal->segment), error);
    frontal->archiver = frontal->audience ? archiver_create(frontal, folder, error) : NULL;
    frontal->journal = frontal->archiver ? journal_create(frontal, folder, error) : NULL;
    frontal->saved_state = frontal->journal ? saved_state_open(folder, error) : NULL;
    if (!frontal->saved_state)
        return false;

    frontal->watcher_bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    return frontal->watcher_bell >= 0 ||
           FAIL(error, "cannot create an eventfd: %s", strerror(errno));
}

static const struct chain *chain_of(void *frontal, const struct device *device)
{
    return ((struct frontal *)frontal)->scans[device->index].chain;
}

static bool head_has_alarm(void *frontal, const struct head *head)
{
    const struct shm_head *entry = segment_head(((struct frontal *)frontal)->segment, head->index);
    uint64_t state = shm_get(&entry->state);
    return (state == HEAD_OUT_OF_SERVICE || state == HEAD_FROZEN) && !shm_get(&entry->on_backup);
}

static void build_scans(struct frontal *frontal)
{
    const struct definitions *definitions = frontal->definitions;
    mutex_init(&frontal->chains_mutex);
    frontal->scans = memory_new(definitions->device_count, sizeof *frontal->scans);
    for (size_t i = 0; i < definitions->device_count; i++) {
        const struct device *device = &definitions->devices[i];
        struct scan *scan = &frontal->scans[i];
        uint64_t last_seq = archiver_last_seq(frontal->archiver, device);
        scan->chain = chain_create(device, last_seq);
        scan->period = device->period;
        scan->runner = device->routine.path ? runner_create(frontal, device) : NULL;
        scan->producers = producers_create(device);
        scan->chatter = chatter_create(device);
        segment_resume(frontal->segment, device, last_seq);
    }
    for (size_t i = 0; i < definitions->device_count; i++)
        chain_link(frontal->scans[i].chain,
                   (struct chain_links){chain_of, head_has_alarm, frontal});
}

static void build(struct frontal *frontal)
{
    const struct definitions *definitions = frontal->definitions;
    size_t devices = definitions->device_count, lines = definitions->line_count;

    build_scans(frontal);
    frontal->links = memory_new(lines, sizeof *frontal->links);
    for (size_t i = 0; i < lines; i++) {
        struct link *link = &frontal->links[i];
        link->line = &definitions->lines[i];
        link->frontal = frontal;
        link->fd = -1;
        mutex_init(&link->mutex);
        sem_init(&link->connect_order, 0, 0);
        frame_pool_init(&link->outgoing, wire_for(link->line)->frame_max);
        frame_pool_init(&link->incoming, wire_for(link->line)->frame_max);
    }

    /*
     * One start or stop and one quit; for each device a scan, a change of period and its routine's
     * answer; a line's frames, opening and closing.
     */
    enum {
        ORDERS = 2
    };
    frontal->to_clock = mailbox_create(ORDERS + devices);
    frontal->to_acquisition = mailbox_create(ORDERS + 2 * devices);
    frontal->to_writer = mailbox_create(ORDERS + lines * FRAME_POOL_DEPTH);
    frontal->to_concentrator =
        mailbox_create(ORDERS + devices + lines * (FRAME_POOL_DEPTH + 2) + CLIENTS_MAX);
    frontal->schedule = schedule_create(devices, 0);
    frontal->demands = memory_new(CLIENTS_MAX, sizeof *frontal->demands);
    frontal->concentrator = concentrator_create(frontal);
    sem_init(&frontal->settled, 0, 0);
}

static bool start_threads(struct frontal *frontal, struct error *error)
{
    pthread_t unjoined;
    for (size_t i = 0; i < frontal->definitions->line_count; i++)
        if (!realtime_start_thread(&unjoined, "reader", THREAD_LINES, reader_run,
                                   &frontal->links[i], error))
            return false;
    for (size_t i = 0; i < frontal->definitions->device_count; i++)
        if (frontal->scans[i].runner &&
            !realtime_start_thread(&unjoined, "routine", THREAD_ORDINARY, runner_run,
                                   frontal->scans[i].runner, error))
            return false;

    const struct {
        pthread_t *thread;
        const char *name;
        enum thread_rank rank;
        void *(*run)(void *);
        void *argument;
    } table[] = {
        {&unjoined, "writer", THREAD_LINES, writer_run, frontal},
        {&threads.journal, "journal", THREAD_ORDINARY, journal_run, frontal->journal},
        {&threads.keeper, "keeper", THREAD_ORDINARY, keeper_run, frontal->keeper},
        {&threads.storing, "archive-disk", THREAD_ORDINARY, archiver_run_storing,
         frontal->archiver},
        {&threads.collecting, "archive", THREAD_BACKGROUND, archiver_run_collecting,
         frontal->archiver},
        {&threads.acquisition, "acquisition", THREAD_ACQUISITION, acquisition_run, frontal},
        {&threads.concentrator, "concentrator", THREAD_CONCENTRATOR, concentrator_run,
         frontal->concentrator},
        {&threads.clock, "clock", THREAD_CLOCK, clock_run, frontal},
    };
    for (size_t i = 0; i < COUNT_OF(table); i++)
        if (!realtime_start_thread(table[i].thread, table[i].name, table[i].rank, table[i].run,
                                   table[i].argument, error))
            return false;
    threads.running = true;
    return true;
}

static void announce_start(struct frontal *frontal, const struct launch *launch,
                           const char *no_fifo, const char *no_lock)
{
    const struct definitions *definitions = frontal->definitions;
    struct shm_header *header = segment_header(frontal->segment);
    shm_set(&header->sched_fifo, !*no_fifo);
    shm_set(&header->memory_locked, !*no_lock);
    shm_set(&header->realtime, !*no_fifo && !*no_lock);

    journal_post(frontal->journal, (struct journal_entry){.code = "frontal_start"},
                 "frontal %s starts on the instance '%s' with %zu device%s, %zu channel%s and %zu "
                 "line%s; data in %s",
                 PROGRAM_VERSION, launch->instance.name, definitions->device_count,
                 text_plural(definitions->device_count), definitions->channel_count,
                 text_plural(definitions->channel_count), definitions->line_count,
                 text_plural(definitions->line_count), shm_text(header, header->data));
    if (*no_fifo || *no_lock)
        journal_post(frontal->journal, (struct journal_entry){.code = "not_realtime"},
                     "warning: %s%s%s. Running on without it", no_fifo,
                     *no_fifo && *no_lock ? ". Also, " : "", no_lock);
}

bool lifecycle_start(struct frontal *frontal, const struct launch *launch, struct error *error)
{
    const struct settings *settings = &frontal->definitions->settings;
    struct error no_fifo = {""}, no_lock = {""};

    if (!realtime_prepare(settings, error) || !open_files(frontal, launch, error))
        return false;
    build(frontal);
    const struct shm_header *header = segment_header(frontal->segment);
    frontal->keeper = keeper_create(frontal, shm_text(header, header->data), error);
    if (!frontal->keeper)
        return false;
    if (!realtime_schedule(settings, &no_fifo) && launch->require_realtime)
        return FAIL(error, "%s", no_fifo.text);
    if (!start_threads(frontal, error))
        return false;
    if (!realtime_lock_memory(&no_lock) && launch->require_realtime)
        return FAIL(error, "%s", no_lock.text);

    announce_start(frontal, launch, no_fifo.text, no_lock.text);
    if (!control_autostart(frontal, error))
        return false;
    journal_flush(frontal->journal, moment_monotonic() + SECOND);

    threads.serving = realtime_start_thread(&threads.watcher, "watcher", THREAD_ORDINARY,
                                            watcher_run, frontal, error);
    shm_set(&segment_header(frontal->segment)->heartbeat, (uint64_t)moment_monotonic());
    if (threads.serving)
        segment_open(frontal->segment);
    return threads.serving;
}

static bool stop_threads(struct frontal *frontal, struct error *error)
{
    int64_t began = moment_monotonic();
    frontal->stopping = true;
    eventfd_write(frontal->watcher_bell, 1);
    if (threads.serving)
        realtime_join(threads.watcher, began + WATCHER_ENDS_BY);

    mailbox_send(frontal->to_clock, (struct message){.kind = MESSAGE_QUIT});
    pthread_join(threads.clock, NULL);
    pthread_join(threads.acquisition, NULL);
    keeper_quit(frontal->keeper);
    shm_set(&segment_header(frontal->segment)->stopping, true);
    audience_announce(frontal->audience, NOTICE_STATE);

    archiver_quit(frontal->archiver, began + PACKING_ENDS_BY);
    pthread_join(threads.concentrator, NULL);
    pthread_join(threads.collecting, NULL);
    realtime_join(threads.storing, began + ARCHIVE_ENDS_BY);
    realtime_join(threads.keeper, began + ARCHIVE_ENDS_BY);

    uint64_t lost = archiver_waiting(frontal->archiver);
    if (lost > 0) {
        error_set(error, "%" PRIu64 " vectors could not be archived before the stop", lost);
        journal_post(frontal->journal, (struct journal_entry){.code = "archive_loss"}, "%s",
                     error->text);
    }
    if (threads.serving)
        journal_post(frontal->journal, (struct journal_entry){.code = "frontal_stop"},
                     "the frontal stops");
    journal_quit(frontal->journal);
    realtime_join(threads.journal, began + JOURNAL_ENDS_BY);
    return lost == 0;
}

/* Nothing is freed: readers, and any thread stuck on a disk, run until the process ends. */
bool lifecycle_stop(struct frontal *frontal, struct error *error)
{
    bool whole = !threads.running || stop_threads(frontal, error);
    if (frontal->audience)
        audience_withdraw(frontal->audience);
    if (frontal->segment)
        segment_withdraw(frontal->segment);
    return whole;
}
