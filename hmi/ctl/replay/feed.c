#include "hmi/ctl/replay/feed.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/names.h"
#include "common/base/program.h"
#include "common/csv/csv_read.h"
#include "common/text/nearest.h"
#include "common/text/text.h"

/* From the closest match to the loosest. */
enum {
    BY_NAME,
    BY_LABEL,
    BY_FULL_NAME,
    TITLE_COUNT
};

struct source {
    const char *titles[TITLE_COUNT];
    int column; /* or -1 */
    bool length_told;
};

struct feed {
    const struct device *device;
    const char *path;
    struct source *sources; /* by channel */
    struct names uses;      /* enum csv_use, by title */
    struct time_column *times;
    struct csv_reader *reader;
    size_t rows;
    struct arena arena;
};

static bool is_fed(const struct channel *channel)
{
    return channel->kind == CHANNEL_MEASURED || channel->kind == CHANNEL_COMMON;
}

/* The reader trims the cells, so a label must lose its spaces too. */
static const char *trimmed(struct arena *arena, const char *text)
{
    text += strspn(text, " ");
    size_t length = strlen(text);
    while (length > 0 && text[length - 1] == ' ')
        length--;
    return arena_copy(arena, text, length);
}

static void list_sources(struct feed *feed)
{
    const struct device *device = feed->device;
    feed->sources = arena_new(&feed->arena, device->channel_count, sizeof *feed->sources);
    for (size_t i = 0; i < device->channel_count; i++) {
        const struct channel *channel = &device->channels[i];
        feed->sources[i] = (struct source){
            .titles = {channel->name, trimmed(&feed->arena, channel->label),
                       arena_printf(&feed->arena, "%s.%s", device->name, channel->name)},
            .column = -1};
    }
    for (int by = 0; by < TITLE_COUNT; by++)
        for (size_t i = 0; i < device->channel_count; i++)
            if (is_fed(&device->channels[i]) && *feed->sources[i].titles[by])
                names_add(&feed->uses, feed->sources[i].titles[by],
                          device->layout.columns[i].kind == VALUE_TEXT ? CSV_TEXT : CSV_NUMBER);
}

static enum csv_use use_of(const void *context, const char *title)
{
    const struct feed *feed = context;
    int use = names_find(&feed->uses, title);
    return use < 0 ? CSV_IGNORED : (enum csv_use)use;
}

static void note_ignored(const struct feed *feed, const bool *taken)
{
    struct buffer list = {0};
    size_t count = 0;
    for (size_t i = 1; i < csv_reader_columns(feed->reader); i++)
        if (!taken[i])
            buffer_printf(&list, "%s'%.100s'", count++ ? ", " : "",
                          csv_reader_title(feed->reader, i));
    if (count > 0)
        program_say("%s: %zu column%s ignored, as no measured channel's: %s", feed->path, count,
                    text_plural(count), buffer_text(&list));
    buffer_free(&list);
}

static void note_unfed(const struct feed *feed, size_t index, const bool *taken)
{
    const struct source *source = &feed->sources[index];
    struct nearest nearest = {.wanted =
                                  source->titles[*source->titles[BY_LABEL] ? BY_LABEL : BY_NAME]};
    for (size_t i = 1; i < csv_reader_columns(feed->reader); i++)
        if (!taken[i])
            nearest_offer(&nearest, csv_reader_title(feed->reader, i));
    program_say("%s: no column for the channel %s, which stays bad%s", feed->path,
                source->titles[BY_NAME], nearest_hint(&nearest));
}

static void find_column(struct feed *feed, size_t index, const struct names *columns)
{
    struct source *source = &feed->sources[index];
    for (int by = 0; by < TITLE_COUNT && source->column < 0; by++) {
        /* A label that is another measured channel's name must not take that channel's column. */
        int named = by == BY_LABEL ? layout_find(&feed->device->layout, source->titles[by]) : -1;
        if (named < 0 || !is_fed(&feed->device->channels[named]))
            source->column = names_find(columns, source->titles[by]);
    }
}

static bool match_columns(struct feed *feed, struct error *error)
{
    const struct device *device = feed->device;
    int count = (int)csv_reader_columns(feed->reader);
    bool *taken = arena_new(&feed->arena, (size_t)count, sizeof *taken), sound = true;
    struct names columns = {0};
    for (int i = 1; i < count && sound; i++) {
        const char *title = csv_reader_title(feed->reader, (size_t)i);
        if (use_of(feed, title) != CSV_IGNORED && names_add(&columns, title, i) != i)
            sound = FAIL(error, "%s:%zu: two columns have the title '%s'; rename one", feed->path,
                         csv_reader_line(feed->reader), title);
    }
    for (size_t i = 0; i < device->channel_count; i++) {
        if (is_fed(&device->channels[i]))
            find_column(feed, i, &columns);
        if (feed->sources[i].column >= 0)
            taken[feed->sources[i].column] = true;
    }
    const char *first = csv_reader_title(feed->reader, 0);
    if (use_of(feed, first) != CSV_IGNORED && names_find(&columns, first) < 0)
        sound = FAIL(error,
                     "%s:%zu: the first column must be the time, but its title '%s' is a "
                     "channel's; move the time there, or change that title",
                     feed->path, csv_reader_line(feed->reader), first);
    names_free(&columns);
    if (!sound)
        return false;

    note_ignored(feed, taken);
    for (size_t i = 0; i < device->channel_count; i++)
        if (is_fed(&device->channels[i]) && feed->sources[i].column < 0)
            note_unfed(feed, i, taken);
    return true;
}

struct feed *feed_open(const struct device *device, const char *path, struct time_options times,
                       char decimal_mark, struct error *error)
{
    struct feed *feed = memory_new(1, sizeof *feed);
    feed->device = device;
    feed->path = path;
    feed->times = time_column_create(path, times);
    list_sources(feed);

    const struct csv_request request = {
        .path = path,
        .use = use_of,
        .context = feed,
        .wanted = arena_printf(&feed->arena,
                               "the name or the label of a measured channel of %s, in the same "
                               "letter case (the first column must be the time)",
                               device->name),
        .decimal_mark = decimal_mark,
        .warnings = stderr,
        .survey_time = time_column_survey,
        .surveyor = feed->times,
    };
    feed->reader = csv_reader_open(&request, error);
    if (feed->reader && time_column_settle(feed->times, error) && match_columns(feed, error))
        return feed;
    feed_close(feed);
    return NULL;
}

void feed_close(struct feed *feed)
{
    if (feed->reader)
        csv_reader_close(feed->reader);
    time_column_destroy(feed->times);
    names_free(&feed->uses);
    arena_free(&feed->arena);
    free(feed);
}

static void read_text(struct feed *feed, size_t index, const char *text, struct reading *reading)
{
    struct source *source = &feed->sources[index];
    size_t room = feed->device->layout.columns[index].cell_count * sizeof(union cell);
    size_t length = strlen(text);
    reading->failure = length == 0 ? REASON_EMPTY : length > room ? REASON_OVER_RANGE : REASON_NONE;
    if (length <= room) {
        strncpy(reading->text, text, room);
    } else if (!source->length_told) {
        source->length_told = true;
        program_say("%s:%zu: the channel %s has room for %zu bytes; longer texts are bad",
                    feed->path, csv_reader_line(feed->reader), source->titles[BY_NAME], room);
    }
}

static void read_number(const struct csv_cell *cell, struct reading *reading)
{
    *reading = (struct reading){.raw.real = cell->number,
                                .kind = VALUE_REAL,
                                .failure = isnan(cell->number) ? REASON_EMPTY : REASON_NONE};

    /* A 64-bit counter has more digits than a double. */
    struct whole_number whole;
    if (fabs(cell->number) >= 0x1p53 && number_parse_whole(cell->text, &whole) &&
        !(whole.negative && whole.magnitude > (uint64_t)INT64_MAX + 1)) {
        reading->raw.bits = whole.negative ? -whole.magnitude : whole.magnitude;
        reading->kind = whole.negative ? VALUE_SIGNED : VALUE_UNSIGNED;
    }
}

static void read_exponent(const struct reading *source, struct reading *reading)
{
    double exponent = cell_as_real(source->kind, source->raw);
    if (!source->failure && exponent == floor(exponent) && fabs(exponent) <= INT32_MAX)
        reading->exponent = (int64_t)exponent;
    else if (!reading->failure)
        reading->failure = REASON_EXPONENT;
}

static void read_row(struct feed *feed, const struct csv_cell *row, struct reading *readings)
{
    const struct device *device = feed->device;
    for (size_t i = 0; i < device->channel_count; i++) {
        int column = feed->sources[i].column;
        if (column < 0)
            readings[i].failure = REASON_NOT_READ;
        else if (device->layout.columns[i].kind == VALUE_TEXT)
            read_text(feed, i, row[column].text, &readings[i]);
        else
            read_number(&row[column], &readings[i]);
    }
    for (size_t i = 0; i < device->channel_count; i++)
        if (device->channels[i].exponent)
            read_exponent(&readings[device->channels[i].exponent - device->channels], &readings[i]);
}

bool feed_next(struct feed *feed, struct reading *readings, int64_t *time)
{
    for (const struct csv_cell *row; (row = csv_reader_next(feed->reader));) {
        struct error fault;
        if (time_column_read(feed->times, row[0].text, csv_reader_peek(feed->reader),
                             csv_reader_line(feed->reader), time, &fault)) {
            read_row(feed, row, readings);
            feed->rows++;
            return true;
        }
        csv_reader_skip(feed->reader, fault.text);
    }
    return false;
}

bool feed_finish(const struct feed *feed, struct error *error)
{
    size_t skipped = csv_reader_skipped(feed->reader);
    if (!csv_reader_finish(feed->reader, error))
        return false;
    if (feed->rows == 0)
        return FAIL(error, "%s has no row to replay", feed->path);
    if (skipped > 0)
        program_say("%s: %zu row%s replayed, %zu skipped", feed->path, feed->rows,
                    text_plural(feed->rows), skipped);
    return true;
}
