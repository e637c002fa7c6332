#include "frontal/threads/archiver.h"

#include <inttypes.h>
#include <stdlib.h>

#include "common/archive/archive.h"
#include "common/base/memory.h"
#include "frontal/threads/journal.h"
#include "shm/mutex.h"

/* With the time to write, a vector is on stable storage within a second. */
#define COLLECT_PERIOD (400 * MILLISECOND)
#define PACK_TIME (100 * MILLISECOND)
#define STALLED (5 * SECOND)
#define LOSS_REPORT_PERIOD MINUTE

enum {
    WAITING_MAX = 256 << 20,
    TRANSACTION_MAX = 8 << 20,
    SCRATCH_SIZE = 256 << 10
};

struct source {
    struct archive_stream *stream;
    uint64_t taken; /* the last sequence number */
};

struct archiver {
    struct frontal *frontal;
    struct archive *archive;
    sem_t collect_bell, store_bell;
    _Atomic int64_t quit_by; /* NEVER while running */
    atomic_bool collecting_ended;

    /* A flush is over once `rounds_stored` passes the round that was under way when it began. */
    _Atomic uint64_t rounds_begun, rounds_collected, rounds_stored;
    _Atomic uint64_t waiting, waiting_bytes;
    _Atomic int64_t storing_since; /* NEVER between two writes */

    pthread_mutex_t mutex;
    struct archive_batch *first, *last;
    struct error failure; /* "" while the disk takes writes */

    struct archive_batch *in_hand; /* the storing thread's */

    /* The collecting thread's */
    struct source *sources;
    struct vector *scratch;
    bool in_trouble;
    uint64_t lost_reported;
    int64_t next_loss_report;
};

struct archiver *archiver_create(struct frontal *frontal, const char *folder, struct error *error)
{
    const struct definitions *definitions = frontal->definitions;
    struct archive *archive = archive_open(folder, error);
    struct source *sources = memory_new(definitions->device_count, sizeof *sources);
    size_t scratch_size = SCRATCH_SIZE;
    bool sound = archive != NULL;

    for (size_t i = 0; sound && i < definitions->device_count; i++) {
        const struct device *device = &definitions->devices[i];
        sources[i].stream = archive_stream(archive, device->name, &device->layout, error);
        sound = sources[i].stream != NULL;
        sources[i].taken = sound ? archive_last_seq(sources[i].stream) : 0;
        scratch_size = MAX(scratch_size, device->layout.vector_size);
    }
    if (!sound || !archive_store(archive, NULL, error)) {
        if (archive)
            archive_close(archive, 0);
        free(sources);
        return NULL;
    }

    struct archiver *archiver = memory_new(1, sizeof *archiver);
    archiver->frontal = frontal;
    archiver->archive = archive;
    archiver->sources = sources;
    archiver->scratch = memory_new(scratch_size, 1);
    archiver->quit_by = archiver->storing_since = NEVER;
    mutex_init(&archiver->mutex);
    sem_init(&archiver->collect_bell, 0, 0);
    sem_init(&archiver->store_bell, 0, 0);
    return archiver;
}

uint64_t archiver_last_seq(const struct archiver *archiver, const struct device *device)
{
    return archive_last_seq(archiver->sources[device->index].stream);
}

uint64_t archiver_waiting(const struct archiver *archiver)
{
    return archiver->waiting;
}

static struct shm_header *header_of(const struct archiver *archiver)
{
    return segment_header(archiver->frontal->segment);
}

static size_t weight(const struct archive_batch *batch)
{
    return sizeof *batch + batch->size;
}

static void enqueue(struct archiver *archiver, struct archive_batch *batch)
{
    if (archiver->waiting_bytes + weight(batch) > WAITING_MAX) {
        shm_add(&header_of(archiver)->archive_lost, batch->count);
        free(batch);
        return;
    }
    archiver->waiting += batch->count;
    archiver->waiting_bytes += weight(batch);
    batch->next = NULL;

    pthread_mutex_lock(&archiver->mutex);
    *(archiver->first ? &archiver->last->next : &archiver->first) = batch;
    archiver->last = batch;
    pthread_mutex_unlock(&archiver->mutex);
}

static void collect(struct archiver *archiver, const struct device *device)
{
    const struct segment *segment = archiver->frontal->segment;
    const struct layout *layout = &device->layout;
    struct source *source = &archiver->sources[device->index];
    struct ring ring = segment_ring(segment, device);
    uint64_t latest = shm_get(&segment_device(segment, device->index)->latest_seq);
    size_t room = MAX(SCRATCH_SIZE / layout->vector_size, 1);

    while (source->taken < latest) {
        size_t count = 0;
        while (count < room && source->taken < latest) {
            struct vector *vector = vector_at(layout, archiver->scratch, count);
            if (!ring_read(&ring, ++source->taken, vector))
                shm_add(&header_of(archiver)->archive_lost, 1);
            else if (vector->flags & VECTOR_TO_ARCHIVE)
                count++;
        }
        for (size_t done = 0; done < count;) {
            struct archive_batch *batch = archive_encode(
                source->stream, vector_at(layout, archiver->scratch, done), count - done);
            done += batch->count;
            enqueue(archiver, batch);
        }
    }
}

static void report(struct archiver *archiver, int64_t now, bool last)
{
    struct shm_header *header = header_of(archiver);
    struct journal *journal = archiver->frontal->journal;
    pthread_mutex_lock(&archiver->mutex);
    struct error trouble = archiver->failure;
    pthread_mutex_unlock(&archiver->mutex);
    if (!*trouble.text && now - STALLED > archiver->storing_since)
        error_set(&trouble, "the disk does not respond");

    shm_set(&header->archive_waiting, archiver->waiting);
    if (archiver->in_trouble != (*trouble.text != '\0')) {
        archiver->in_trouble = !archiver->in_trouble;
        note_write(&header->archive_trouble, trouble.text);
        if (archiver->in_trouble)
            journal_post(journal, (struct journal_entry){.code = "archive_trouble"},
                         "%s; vectors wait in memory", trouble.text);
        else
            journal_post(journal, (struct journal_entry){.code = "archive_back"},
                         "the archive is written again");
    }

    uint64_t lost = shm_get(&header->archive_lost) - archiver->lost_reported;
    if (lost > 0 && (now >= archiver->next_loss_report || last)) {
        journal_post(journal, (struct journal_entry){.code = "archive_loss"},
                     "%" PRIu64 " vectors could not be archived", lost);
        archiver->lost_reported += lost;
        archiver->next_loss_report = now + LOSS_REPORT_PERIOD;
    }
}

void *archiver_run_collecting(void *argument)
{
    struct archiver *archiver = argument;
    const struct definitions *definitions = archiver->frontal->definitions;
    for (bool last = false; !last;) {
        struct timespec until = moment_timespec(moment_monotonic() + COLLECT_PERIOD);
        sem_clockwait(&archiver->collect_bell, CLOCK_MONOTONIC, &until);
        last = archiver->quit_by != NEVER;

        report(archiver, moment_monotonic(), last);
        uint64_t round = ++archiver->rounds_begun;
        for (size_t i = 0; i < definitions->device_count; i++)
            if (definitions->devices[i].archive != ARCHIVE_OFF)
                collect(archiver, &definitions->devices[i]);
        archiver->rounds_collected = round;
        archiver->collecting_ended = last;
        sem_post(&archiver->store_bell);
    }
    return NULL;
}

static struct archive_batch *dequeue_some(struct archiver *archiver)
{
    pthread_mutex_lock(&archiver->mutex);
    struct archive_batch *chain = archiver->first, **end = &chain;
    for (size_t bytes = 0; *end && bytes < TRANSACTION_MAX; end = &(*end)->next)
        bytes += weight(*end);
    archiver->first = *end;
    *end = NULL;
    pthread_mutex_unlock(&archiver->mutex);
    return chain;
}

/* Stores `*chain`, then the queue. On failure `*chain` is what to try again. */
static bool store_all(struct archiver *archiver, struct archive_batch **chain, struct error *error)
{
    while (*chain || (*chain = dequeue_some(archiver))) {
        archiver->storing_since = moment_monotonic();
        if (!archive_store(archiver->archive, *chain, error))
            return false;
        while (*chain) {
            struct archive_batch *batch = *chain;
            *chain = batch->next;
            shm_add(&header_of(archiver)->archived, batch->count);
            archiver->waiting -= batch->count;
            archiver->waiting_bytes -= weight(batch);
            free(batch);
        }
    }
    return true;
}

void *archiver_run_storing(void *argument)
{
    struct archiver *archiver = argument;
    for (bool last = false; !last;) {
        sem_wait(&archiver->store_bell);
        while (sem_trywait(&archiver->store_bell) == 0)
            continue;
        last = archiver->collecting_ended;

        struct error error = {""};
        uint64_t round = archiver->rounds_collected;
        bool sound = store_all(archiver, &archiver->in_hand, &error);
        archiver->rounds_stored = round;
        if (sound && !last)
            sound = archive_pack(archiver->archive, moment_monotonic() + PACK_TIME, &error);
        archiver->storing_since = NEVER;

        pthread_mutex_lock(&archiver->mutex);
        archiver->failure = sound ? (struct error){""} : error;
        pthread_mutex_unlock(&archiver->mutex);
    }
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
