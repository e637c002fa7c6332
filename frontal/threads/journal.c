#include "frontal/threads/journal.h"

#include <inttypes.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/text/text.h"
#include "common/text/timestamp.h"
#include "frontal/overruns.h"
#include "shm/mutex.h"

enum {
    BATCH = 256,
    SPARE_DEPTH = 512,
    PROCESSING_DEPTH_MAX = 4096
};

struct event {
    int64_t time;
    const char *code;
    char device[NAME_LENGTH_MAX + 1], head[NAME_LENGTH_MAX + 1], user[38], text[JOURNAL_TEXT_SIZE];
    char channel[NAME_LENGTH_MAX + 1], value[NUMBER_SIZE];
};

struct journal {
    struct frontal *frontal;
    struct journal_file *file;
    struct overruns *overruns;
    bool failing;
    atomic_bool quit;
    sem_t bell;

    /* Event N lies at N % depth until it is stored. */
    pthread_mutex_t mutex;
    struct event *events;
    size_t depth;
    _Atomic uint64_t posted, stored, dropped;
    uint64_t logged;
};

static size_t processing_depth(const struct definitions *definitions)
{
    size_t depth = 0;
    for (size_t i = 0; i < definitions->device_count; i++) {
        const struct device *device = &definitions->devices[i];
        for (size_t c = 0; c < device->channel_count; c++)
            depth += device->channels[c].threshold_count + kept_applies(&device->channels[c]);
    }
    return MIN(depth, PROCESSING_DEPTH_MAX);
}

struct journal *journal_create(struct frontal *frontal, const char *folder, struct error *error)
{
    const struct definitions *definitions = frontal->definitions;
    struct journal_file *file = journal_file_open(folder, true, error);
    if (!file)
        return NULL;

    struct journal *journal = memory_new(1, sizeof *journal);
    journal->frontal = frontal;
    journal->file = file;
    journal->overruns = overruns_create(definitions->device_count);
    /* Everything may start, fall silent or cross its thresholds at once. */
    journal->depth = SPARE_DEPTH + definitions->device_count + definitions->head_count +
                     processing_depth(definitions);
    journal->events = memory_new(journal->depth, sizeof *journal->events);
    mutex_init(&journal->mutex);
    sem_init(&journal->bell, 0, 0);
    return journal;
}

void journal_post(struct journal *journal, struct journal_entry about, const char *format, ...)
{
    struct event event = {.time = about.time ? about.time : moment_wall(), .code = about.code};
    char text[2 * sizeof event.text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    text_copy(event.text, sizeof event.text, text);
    text_copy(event.device, sizeof event.device, about.device ? about.device : "");
    text_copy(event.head, sizeof event.head, about.head ? about.head : "");
    text_copy(event.user, sizeof event.user, about.user ? about.user : "");
    text_copy(event.channel, sizeof event.channel, about.channel ? about.channel : "");
    text_copy(event.value, sizeof event.value, about.value ? about.value : "");

    pthread_mutex_lock(&journal->mutex);
    if (journal->posted - journal->stored < journal->depth) {
        journal->events[journal->posted % journal->depth] = event;
        journal->posted++;
    } else {
        journal->dropped++;
    }
    pthread_mutex_unlock(&journal->mutex);
    sem_post(&journal->bell);
}

static void log_line(int64_t time, const char *code, const char *text)
{
    struct buffer line = {0};
    buffer_printf(&line, "%s %s: ", timestamp_text(time).text, code);
    text_add_printable(&line, text, strlen(text));
    buffer_add_byte(&line, '\n');
    /* Not through stdio, whose lock a blocked log would hold against the exit. */
    (void)!write(STDERR_FILENO, line.bytes, line.length);
    buffer_free(&line);
}

static bool store_batch(struct journal *journal, struct error *error)
{
    struct journal_entry entries[BATCH];
    size_t count = MIN(journal->logged - journal->stored, BATCH);
    for (size_t i = 0; i < count; i++) {
        const struct event *event = &journal->events[(journal->stored + i) % journal->depth];
        entries[i] = (struct journal_entry){0,           event->time, event->code, event->device,
                                            event->head, event->user, event->text, event->channel,
                                            event->value};
    }
    if (!journal_file_add(journal->file, entries, count, error))
        return false;
    journal->stored += count;
    audience_announce(journal->frontal->audience, NOTICE_JOURNAL);
    return true;
}

static void write_out(struct journal *journal)
{
    for (; journal->logged < journal->posted; journal->logged++) {
        const struct event *event = &journal->events[journal->logged % journal->depth];
        log_line(event->time, event->code, event->text);
    }

    struct error error;
    bool stored = true;
    while (stored && journal->stored < journal->logged)
        stored = store_batch(journal, &error);
    if (!stored && !journal->failing)
        log_line(moment_wall(), "journal_trouble", error.text);
    journal->failing = !stored;

    /* A full disk must not silence the log too: the oldest entries make room. */
    uint64_t waiting = journal->logged - journal->stored;
    if (!stored && waiting > journal->depth / 2) {
        journal->dropped += waiting - journal->depth / 2;
        journal->stored += waiting - journal->depth / 2;
    }
    if (stored && journal->dropped > 0)
        journal_post(journal, (struct journal_entry){.code = "journal_gap"},
                     "%" PRIu64 " entries could not be kept",
                     atomic_exchange(&journal->dropped, 0));
}

static void report_overruns(struct journal *journal, int64_t now)
{
    const struct definitions *definitions = journal->frontal->definitions;
    for (size_t i = 0; i < definitions->device_count; i++) {
        const struct device *device = &definitions->devices[i];
        uint64_t total = shm_get(&segment_device(journal->frontal->segment, i)->overruns);
        uint64_t fresh = overruns_to_report(journal->overruns, i, total, now);
        if (fresh > 0)
            journal_post(journal, (struct journal_entry){.code = "overrun", .device = device->name},
                         "%s skipped %" PRIu64 " scan%s (%" PRIu64 " in all); if that goes on, "
                         "compare its period with its heads' reply times and timeouts in "
                         "'frontalctl status'",
                         device->name, fresh, text_plural(fresh), total);
    }
}

void *journal_run(void *argument)
{
    struct journal *journal = argument;
    for (int64_t next_look = 0;;) {
        bool last = journal->quit;
        int64_t now = moment_monotonic();
        if (now >= next_look) {
            report_overruns(journal, now);
            next_look = now + SECOND;
        }
        write_out(journal);
        if (last)
            break;
        struct timespec until = moment_timespec(next_look);
        sem_clockwait(&journal->bell, CLOCK_MONOTONIC, &until);
    }
    journal_file_close(journal->file);
    return NULL;
}

void journal_flush(struct journal *journal, int64_t deadline)
{
    for (uint64_t wanted = journal->posted;
         journal->stored < wanted && moment_monotonic() < deadline;)
        moment_sleep(MILLISECOND);
}

void journal_quit(struct journal *journal)
{
    journal->quit = true;
    sem_post(&journal->bell);
}
