#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/csv/csv_read.h"
#include "common/processing/chain.h"
#include "common/routine/routine.h"
#include "common/text/timestamp.h"
#include "hmi/ctl/command.h"
#include "hmi/ctl/entry_json.h"
#include "hmi/ctl/export_table.h"
#include "hmi/ctl/replay/feed.h"
#include "hmi/ctl/replay/import.h"

enum {
    FLUSH_BYTES = 64 * 1024
};

/* Results must not depend on the machine's load, so a routine gets at least this long. */
static const int64_t ROUTINE_PATIENCE = 2 * SECOND;

struct replay {
    const struct device *device;
    struct feed *feed;
    struct chain *chain;
    struct import *import;      /* with --store */
    struct export_table *table; /* when vectors are printed */
    bool events;
    struct buffer out;

    struct routine *routine;
    double *values;
    bool routine_failing, routine_was_late;
};

static void note_routine(struct replay *replay, int64_t time, bool failing, const char *text)
{
    if (failing == replay->routine_failing)
        return;
    replay->routine_failing = failing;
    const struct journal_entry entry = {.time = time,
                                        .code = failing ? "routine_failed" : "routine_recovered",
                                        .device = replay->device->name,
                                        .text = text};
    if (replay->events)
        entry_json_print(&entry, &replay->out);
    else
        program_say("%s: %s", timestamp_text(time).text, text);
}

/* Once a routine has shown that it loops, it is waited for no longer than when live. */
static enum reason call_routine(struct replay *replay, int64_t time)
{
    struct error trouble;
    if (!routine_is_running(replay->routine) && !routine_start(replay->routine, &trouble)) {
        note_routine(replay, time, true, trouble.text);
        return REASON_NO_ROUTINE;
    }
    int64_t patience = replay->device->routine.deadline, began = moment_monotonic();
    if (!replay->routine_was_late)
        patience = MAX(patience, ROUTINE_PATIENCE);
    chain_routine_input(replay->chain, replay->values);

    bool done = routine_call(replay->routine, replay->values, patience, &trouble);
    note_routine(replay, time, !done, done ? "the routine works again" : trouble.text);
    replay->routine_was_late = !done && moment_monotonic() - began >= patience;
    return done                       ? REASON_NONE
           : replay->routine_was_late ? REASON_ROUTINE_LATE
                                      : REASON_ROUTINE_CRASHED;
}

static const struct vector *scan(struct replay *replay, int64_t time)
{
    if (!replay->routine)
        return chain_run(replay->chain, time);
    chain_begin(replay->chain, time, time);
    enum reason failure = call_routine(replay, time);
    return chain_finish(replay->chain, failure ? NULL : replay->values, failure);
}

static void print_events(struct replay *replay, int64_t time)
{
    size_t count;
    const struct chain_event *events = chain_events(replay->chain, &count);
    for (const struct chain_event *event = events; event < events + count; event++) {
        char text[512], value[NUMBER_SIZE];
        chain_event_text(event, text, sizeof text);
        number_print(value, event->value);
        const struct journal_entry entry = {.time = time,
                                            .code = chain_event_code(event),
                                            .device = replay->device->name,
                                            .channel = event->channel ? event->channel->name : NULL,
                                            .value = value,
                                            .text = text};
        entry_json_print(&entry, &replay->out);
    }
}

static bool play(struct replay *replay, struct error *error)
{
    if (replay->table)
        export_table_header(replay->table, &replay->out);
    for (int64_t time; feed_next(replay->feed, chain_readings(replay->chain), &time);) {
        const struct vector *vector = scan(replay, time);
        if (replay->table)
            export_table_row(replay->table, &replay->device->layout, vector, &replay->out);
        if (replay->events)
            print_events(replay, time);
        if (replay->import && vector->flags & VECTOR_TO_ARCHIVE &&
            !import_add(replay->import, vector, error))
            return false;
        if (replay->out.length >= FLUSH_BYTES && !command_flush(&replay->out, error))
            return false;
    }
    return feed_finish(replay->feed, error) && command_flush(&replay->out, error) &&
           (!replay->import || import_finish(replay->import, error));
}

static bool prepare(struct replay *replay, const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    const struct device *device = replay->device;
    if (device->routine.path) {
        replay->values = memory_new(device->channel_count, sizeof *replay->values);
        replay->routine =
            routine_create(device->routine.path, device->routine.is_double, device->channel_count);
        if (!routine_start(replay->routine, error))
            return false;
    }
    replay->events = options_given(options, "events");
    if (options_given(options, "store")) {
        replay->import = import_open(options_value(options, "data"), device, error);
        if (!replay->import)
            return false;
    } else if (!replay->events) {
        struct export_style style = {.json = invocation->json,
                                     .quality = options_given(options, "quality"),
                                     .terminal = isatty(STDOUT_FILENO)};
        replay->table = export_table_create(device->name, style);
        for (size_t i = 0; i < device->channel_count; i++)
            export_table_add(replay->table, device->channels[i].name);
    }
    replay->chain = chain_create(device, replay->import ? import_last_seq(replay->import) : 0);
    return true;
}

static void release(struct replay *replay)
{
    if (replay->chain)
        chain_destroy(replay->chain);
    if (replay->table)
        export_table_destroy(replay->table);
    if (replay->import)
        import_close(replay->import);
    if (replay->routine)
        routine_destroy(replay->routine);
    if (replay->feed)
        feed_close(replay->feed);
    free(replay->values);
    buffer_free(&replay->out);
}

static bool read_time_options(const struct options *options, struct time_options *times,
                              struct error *error)
{
    times->start_given = options_given(options, "start");
    times->format = options_value(options, "time-format");
    if (times->format && !recorded_date_check_format(times->format, error))
        return FAIL(error, "--time-format: %s", error->text);

    const char *zone = options_value(options, "timezone");
    if (zone && !(times->zone = zone_open(zone, error)))
        return FAIL(error, "--timezone: %s", error->text);
    return timestamp_parse_in(times->zone, options_value(options, "start"), moment_wall(),
                              &times->start, error) ||
           FAIL(error, "--start: %s", error->text);
}

static bool replay_file(const struct invocation *invocation, struct time_options times,
                        char decimal_mark, struct error *error)
{
    const char *device = invocation->arguments[0], *path = invocation->arguments[1];
    struct definitions *definitions =
        definitions_load(options_value(invocation->options, "config"), stderr);
    if (!definitions)
        return FAIL(error, "%s", "");

    struct replay replay = {.device = command_find_device(definitions, device, error)};
    if (replay.device)
        replay.feed = feed_open(replay.device, path, times, decimal_mark, error);
    bool done = replay.feed && prepare(&replay, invocation, error) && play(&replay, error);
    release(&replay);
    definitions_destroy(definitions);
    return done;
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const struct options *options = invocation->options;
    struct time_options times = {0};
    enum exit_status status = EXIT_USAGE;
    char decimal_mark;
    if (csv_parse_decimal_option(options_value(options, "decimal"), &decimal_mark, error) &&
        read_time_options(options, &times, error))
        status = replay_file(invocation, times, decimal_mark, error) ? EXIT_DONE : EXIT_FAILED;
    zone_close(times.zone);
    return status;
}

const struct command command_replay = {
    .name = "replay",
    .usage = "DEVICE FILE",
    .summary = "run a CSV recording through a device's definition, offline",
    .options = "events store start time-format timezone decimal quality",
    .examples = "  frontalctl replay furnace run46.csv --config plant.yaml\n"
                "  frontalctl replay furnace run46.csv --events\n"
                "  frontalctl replay solar 2017.csv --store --timezone Europe/Berlin\n"
                "  frontalctl replay pump log.csv --time-format '%m/%d/%Y %H:%M:%S'\n",
    .min_arguments = 2,
    .max_arguments = 2,
    .run = run,
};
