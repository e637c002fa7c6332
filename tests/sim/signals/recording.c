#include "tests/sim/signals/recording.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/names.h"
#include "common/base/program.h"

/* From the closest match to the loosest. */
enum {
    BY_FULL_NAME,
    BY_NAME,
    BY_LABEL,
    TITLE_COUNT
};

struct track {
    const char *titles[TITLE_COUNT];
    size_t device;
    int column;          /* or -1 */
    bool is_exponent;    /* several requests of one scan may read it */
    uint64_t scans_seen; /* one more than the scan in which it was last taken */
};

struct recording {
    int64_t step;
    struct track *tracks; /* by channel */
    size_t track_count;
    uint64_t *scans;   /* by device */
    struct names uses; /* enum csv_use, by title */
    struct csv_cell *cells;
    size_t rows, columns, capacity;
    struct arena arena;
};

static void add_tracks(struct recording *recording, const struct device *device)
{
    struct track *first = recording->tracks + recording->track_count;
    recording->track_count += device->channel_count;
    for (size_t i = 0; i < device->channel_count; i++) {
        const struct channel *channel = &device->channels[i];
        struct track *track = &first[i];
        track->titles[BY_FULL_NAME] =
            arena_printf(&recording->arena, "%s.%s", device->name, channel->name);
        track->titles[BY_NAME] = channel->name;
        track->titles[BY_LABEL] = channel->label;
        track->device = device->index;
        track->column = -1;
        if (channel->exponent)
            first[channel->exponent - device->channels].is_exponent = true;
        for (int by = 0; by < TITLE_COUNT; by++)
            names_add(&recording->uses, track->titles[by],
                      channel->type == TYPE_STRING ? CSV_TEXT : CSV_NUMBER);
    }
}

static enum csv_use use_of(const void *context, const char *title)
{
    const struct recording *recording = context;
    int use = names_find(&recording->uses, title);
    return use < 0 ? CSV_IGNORED : (enum csv_use)use;
}

static bool match_columns(struct recording *recording, const struct csv_reader *reader,
                          const char *path, struct error *error)
{
    struct names columns = {0};
    bool distinct = true;
    for (int i = 0; distinct && i < (int)recording->columns; i++) {
        const char *title = csv_reader_title(reader, (size_t)i);
        if (!*title || use_of(recording, title) == CSV_IGNORED) {
            /* The first column is usually the time, which nobody expects to be served. */
            if (i > 0)
                program_say("%s: column '%s' is no channel's name or label; ignored", path, title);
        } else if (names_add(&columns, title, i) != i) {
            distinct = FAIL(error, "%s:%zu: two columns have the title '%s'", path,
                            csv_reader_line(reader), title);
        }
    }
    for (size_t i = 0; i < recording->track_count; i++) {
        struct track *track = &recording->tracks[i];
        for (int by = 0; by < TITLE_COUNT && track->column < 0; by++)
            track->column = names_find(&columns, track->titles[by]);
    }
    names_free(&columns);
    return distinct;
}

static void read_rows(struct recording *recording, struct csv_reader *reader)
{
    size_t columns = recording->columns;
    bool *is_text = arena_new(&recording->arena, columns, sizeof *is_text);
    for (size_t i = 0; i < columns; i++)
        is_text[i] = use_of(recording, csv_reader_title(reader, i)) == CSV_TEXT;

    for (const struct csv_cell *row; (row = csv_reader_next(reader)); recording->rows++) {
        recording->cells = memory_grow(recording->cells, &recording->capacity,
                                       (recording->rows + 1) * columns, sizeof *row);
        for (size_t i = 0; i < columns; i++) {
            const char *text =
                is_text[i] ? arena_copy(&recording->arena, row[i].text, strlen(row[i].text)) : "";
            recording->cells[recording->rows * columns + i] =
                (struct csv_cell){text, row[i].number};
        }
    }
}

static bool read_file(struct recording *recording, const char *path, char decimal_mark,
                      struct error *error)
{
    const struct csv_request request = {
        .path = path,
        .use = use_of,
        .context = recording,
        .wanted = "the name or the label of a channel, in the same letter case",
        .decimal_mark = decimal_mark,
        .warnings = stderr,
    };
    struct csv_reader *reader = csv_reader_open(&request, error);
    if (!reader)
        return false;
    recording->columns = csv_reader_columns(reader);
    bool matched = match_columns(recording, reader, path, error);
    if (matched)
        read_rows(recording, reader);
    bool whole = matched && csv_reader_finish(reader, error);
    csv_reader_close(reader);
    return whole && (recording->rows > 0 || FAIL(error, "%s has no row to play", path));
}

struct recording *recording_load(const struct definitions *definitions, const char *path,
                                 int64_t step, char decimal_mark, struct error *error)
{
    struct recording *recording = memory_new(1, sizeof *recording);
    recording->step = step;
    recording->tracks =
        arena_new(&recording->arena, definitions->channel_count, sizeof *recording->tracks);
    recording->scans =
        arena_new(&recording->arena, definitions->device_count, sizeof *recording->scans);
    for (size_t i = 0; i < definitions->device_count; i++)
        add_tracks(recording, &definitions->devices[i]);

    if (read_file(recording, path, decimal_mark, error))
        return recording;
    recording_destroy(recording);
    return NULL;
}

void recording_destroy(struct recording *recording)
{
    names_free(&recording->uses);
    arena_free(&recording->arena);
    free(recording->cells);
    free(recording);
}

bool recording_has(const struct recording *recording, size_t index)
{
    return recording->tracks[index].column >= 0;
}

void recording_announce(struct recording *recording, size_t index)
{
    const struct track *track = &recording->tracks[index];
    if (!track->is_exponent && track->scans_seen > recording->scans[track->device])
        recording->scans[track->device]++;
}

const struct csv_cell *recording_take(struct recording *recording, size_t index, int64_t time)
{
    struct track *track = &recording->tracks[index];
    if (track->column < 0)
        return NULL;
    uint64_t scan = recording->scans[track->device];
    uint64_t row =
        recording->step == RECORDING_STEP_SCAN ? scan : (uint64_t)(time / recording->step);
    track->scans_seen = scan + 1;
    return &recording->cells[row % recording->rows * recording->columns + (size_t)track->column];
}
