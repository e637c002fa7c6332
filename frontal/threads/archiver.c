#include "frontal/threads/archiver.h"

#include <inttypes.h>
#include <stdlib.h>
#include <sys/statvfs.h>

#include "common/base/memory.h"
#include "common/text/text.h"
#include "common/text/timestamp.h"
#include "frontal/archiving/collector.h"
#include "frontal/archiving/disk_watch.h"
#include "frontal/archiving/refill.h"
#include "frontal/threads/journal.h"
#include "shm/mutex.h"

/* With the time to write, a vector is on stable storage within a second. */
#define COLLECT_PERIOD (400 * MILLISECOND)
#define TIDY_TIME (100 * MILLISECOND)

enum {
    WAITING_MAX = 256 << 20,
    TRANSACTION_MAX = 2 << 20,
};

struct archiver {
    struct frontal *frontal;
    char *folder;
    struct archive *archive;
    struct archive_stream **streams; /* one for each device */
    struct batch_queue *queue;
    sem_t collect_bell, store_bell;
    _Atomic int64_t quit_by; /* NEVER while running */
    atomic_bool collecting_ended;

    /* A flush is over once `rounds_stored` passes the round that was under way when it began. */
    _Atomic uint64_t rounds_begun, rounds_collected, rounds_stored;

    pthread_mutex_t mutex;
    struct disk_state disk;

    /* The collecting thread's */
    struct collector *collector;
    struct disk_watch watch;

    /* The storing thread's */
    struct error refill_failure, tidy_failure;
    int64_t next_tidy, tidy_pause;
    struct purge purge; /* not journalled yet */
};

static void report(const char *code, const char *text, void *context)
{
    const struct archiver *archiver = context;
    journal_post(archiver->frontal->journal, (struct journal_entry){.code = code}, "%s", text);
}

static struct archive_stream **declare(struct archive *archive,
                                       const struct definitions *definitions, struct error *error)
{
    struct archive_stream **streams =
        memory_new(definitions->device_count, sizeof(struct archive_stream *));
    for (size_t i = 0; i < definitions->device_count; i++) {
        const struct device *device = &definitions->devices[i];
        if (!(streams[i] = archive_stream(archive, device->name, &device->layout, error))) {
            free(streams);
            return NULL;
        }
    }
    struct error ignored; /* a full disk must not prevent the start: storing tries again */
    archive_store(archive, NULL, &ignored);
    return streams;
}

struct archiver *archiver_create(struct frontal *frontal, const char *folder, struct error *error)
{
    const struct definitions *definitions = frontal->definitions;
    struct archive *archive = archive_open(folder, error);
    struct archive_stream **streams = archive ? declare(archive, definitions, error) : NULL;
    if (!streams) {
        archive_close(archive, 0);
        return NULL;
    }

    struct archiver *archiver = memory_new(1, sizeof *archiver);
    archiver->frontal = frontal;
    archiver->folder = memory_copy_text(folder);
    archiver->archive = archive;
    archiver->streams = streams;
    archiver->queue = batch_queue_create(WAITING_MAX);
    archiver->collector = collector_create(definitions, frontal->segment, streams, archiver->queue);
    archiver->watch = (struct disk_watch){.report = report,
                                          .context = archiver,
                                          .low_space = definitions->settings.retention.low_space};
    archiver->quit_by = archiver->disk.busy_since = NEVER;
    mutex_init(&archiver->mutex);
    sem_init(&archiver->collect_bell, 0, 0);
    sem_init(&archiver->store_bell, 0, 0);
    refill_rings(folder, definitions, frontal->segment, streams, &archiver->refill_failure);
    return archiver;
}

uint64_t archiver_last_seq(const struct archiver *archiver, const struct device *device)
{
    return archive_last_seq(archiver->streams[device->index]);
}

uint64_t archiver_waiting(const struct archiver *archiver)
{
    return batch_queue_waiting(archiver->queue);
}

void *archiver_run_collecting(void *argument)
{
    struct archiver *archiver = argument;
    struct shm_header *header = segment_header(archiver->frontal->segment);
    for (bool last = false; !last;) {
        struct timespec until = moment_timespec(moment_monotonic() + COLLECT_PERIOD);
        sem_clockwait(&archiver->collect_bell, CLOCK_MONOTONIC, &until);
        last = archiver->quit_by != NEVER;

        shm_set(&header->archive_waiting, archiver_waiting(archiver));
        uint64_t round = ++archiver->rounds_begun;
        shm_add(&header->archive_lost, collector_run(archiver->collector));
        archiver->rounds_collected = round;
        archiver->collecting_ended = last;
        sem_post(&archiver->store_bell);

        pthread_mutex_lock(&archiver->mutex);
        struct disk_state disk = archiver->disk;
        pthread_mutex_unlock(&archiver->mutex);
        disk_watch_step(&archiver->watch, &disk, shm_get(&header->archive_lost), moment_monotonic(),
                        last);
        note_write(&header->archive_trouble, archiver->watch.notice.text);
    }
    return NULL;
}

static bool store_all(struct archiver *archiver, struct error *error)
{
    for (const struct archive_batch *chain;;) {
        pthread_mutex_lock(&archiver->mutex);
        archiver->disk.busy_since = moment_monotonic();
        pthread_mutex_unlock(&archiver->mutex);

        chain = batch_queue_peek(archiver->queue, TRANSACTION_MAX);
        if (!archive_store(archiver->archive, chain, error))
            return FAIL(error, "%s; vectors wait in memory", error->text);
        if (!chain)
            return true;
        shm_add(&segment_header(archiver->frontal->segment)->archived,
                batch_queue_release(archiver->queue));
    }
}

static void report_purge(struct archiver *archiver)
{
    const struct purge *purge = &archiver->purge;
    if (purge->blocks > 0)
        journal_post(archiver->frontal->journal, (struct journal_entry){.code = "archive_purge"},
                     "%" PRIu64 " vector%s from %s to %s deleted, as frontal.retention.%s asks",
                     purge->vectors, text_plural(purge->vectors),
                     timestamp_text(purge->first_time).text, timestamp_text(purge->last_time).text,
                     purge->for_size ? "size" : "age");
    archiver->purge = (struct purge){0};
}

/* Packs and purges. After a failure it tries ever more seldom, since damage does not go away. */
static void tidy(struct archiver *archiver)
{
    int64_t now = moment_monotonic();
    if (now < archiver->next_tidy)
        return;

    struct error *error = &archiver->tidy_failure;
    uint64_t purged = archiver->purge.blocks;
    if (archive_pack(archiver->archive, now + TIDY_TIME, error) &&
        archive_retain(archiver->archive, &archiver->frontal->definitions->settings.retention, now,
                       moment_monotonic() + TIDY_TIME, &archiver->purge, error)) {
        error->text[0] = '\0';
        archiver->tidy_pause = 0;
    } else {
        error_set(error, "%s; vectors are stored, but neither packed nor purged", error->text);
        archiver->tidy_pause = MIN(2 * archiver->tidy_pause + COLLECT_PERIOD, MINUTE);
        archiver->next_tidy = now + archiver->tidy_pause;
    }
    if (archiver->purge.blocks == purged)
        report_purge(archiver);
}

static void store_round(struct archiver *archiver, bool last)
{
    struct disk_state disk = {.busy_since = NEVER};
    uint64_t round = archiver->rounds_collected;
    bool stored = store_all(archiver, &disk.failure);
    archiver->rounds_stored = round;
    if (stored && !last) {
        tidy(archiver);
        disk.failure = archiver->tidy_failure;
    } else {
        archiver->next_tidy = 0;
    }

    struct error damage;
    if (archive_take_damage(archiver->archive, &damage))
        report("archive_damage", damage.text, archiver);

    struct statvfs status;
    if (statvfs(archiver->folder, &status) == 0) {
        disk.free = (uint64_t)status.f_bavail * status.f_frsize;
        disk.size = (uint64_t)status.f_blocks * status.f_frsize;
    }
    pthread_mutex_lock(&archiver->mutex);
    archiver->disk = disk;
    pthread_mutex_unlock(&archiver->mutex);
}

void *archiver_run_storing(void *argument)
{
    struct archiver *archiver = argument;
    const struct frontal *frontal = archiver->frontal;
    if (archiver->refill_failure.text[0])
        report("archive_damage", archiver->refill_failure.text, archiver);

    for (bool last = false; !last;) {
        sem_wait(&archiver->store_bell);
        while (sem_trywait(&archiver->store_bell) == 0)
            continue;
        last = archiver->collecting_ended;
        store_round(archiver, last);
    }
    report_purge(archiver);
    for (size_t i = 0; i < frontal->definitions->device_count; i++)
        archive_note_seq(archiver->streams[i],
                         shm_get(&segment_device(frontal->segment, i)->latest_seq));
    archive_close(archiver->archive, archiver->quit_by);
    return NULL;
}

void archiver_flush(struct archiver *archiver, int64_t deadline)
{
    uint64_t under_way = archiver->rounds_begun;
    sem_post(&archiver->collect_bell);
    while (archiver->rounds_stored <= under_way && moment_monotonic() < deadline)
        moment_sleep(MILLISECOND);
}

void archiver_quit(struct archiver *archiver, int64_t deadline)
{
    archiver->quit_by = deadline;
    sem_post(&archiver->collect_bell);
}
