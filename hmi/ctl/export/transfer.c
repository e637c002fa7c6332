#include "hmi/ctl/export/transfer.h"

#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/archive/archive_reader.h"
#include "common/text/nearest.h"
#include "hmi/ctl/export/cursor.h"
#include "hmi/ctl/export/pattern.h"
#include "hmi/ctl/export/progress.h"

struct transfer {
    const struct export_request *request;
    const char *data_folder, *device;
    struct cursor *cursor;
    struct archive_reader *reader;
    struct name_list channels, summary_columns;
    struct summary *summary;
    struct buffer path;
    struct output *output;
    void *writer;

    struct progress progress;
    uint64_t count;
    struct cursor_place highest;
    bool damaged;
};

/* Another archive, or an older copy that was put back, gives the same numbers to other vectors. */
static bool check_cursor(const struct transfer *transfer, struct error *error)
{
    struct cursor_place place = cursor_place(transfer->cursor);
    if (place.seq == 0)
        return true;
    struct archive_reader *reader = archive_reader_open_numbered(
        transfer->data_folder, transfer->device, place.seq - 1, place.seq, error);
    if (!reader)
        return false;

    const struct layout *layout;
    const struct vector *vector;
    bool fits = archive_reader_next(reader, &layout, &vector, error) == ARCHIVE_VECTOR
                    ? vector->time == place.time
                    : archive_reader_last_seq(reader) >= place.seq;
    archive_reader_close(reader);
    return fits ||
           FAIL(error,
                "the job '%s' has exported '%s' up to vector %" PRIu64 " of another "
                "archive, or of this one before it was restored; remove %s to export everything "
                "again",
                transfer->request->job, transfer->device, place.seq, cursor_path(transfer->cursor));
}

static bool prepare_path(struct transfer *transfer, struct error *error)
{
    const struct export_request *request = transfer->request;
    transfer->path.length = 0;
    return !request->output ||
           pattern_prepare(request->output, transfer->device, request->style.zone,
                           request->output_time, &transfer->path, error);
}

static const char *prepared_path(struct transfer *transfer)
{
    return transfer->request->output ? buffer_text(&transfer->path) : NULL;
}

/* The present path is only tried, and its folders made, if the former one is of no use. */
static bool resume(struct transfer *transfer, struct error *error)
{
    return cursor_resume(transfer->cursor, NULL, error) ||
           (prepare_path(transfer, error) &&
            cursor_resume(transfer->cursor, prepared_path(transfer), error));
}

static bool open_reader(struct transfer *transfer, const char *cursor_folder, struct error *error)
{
    const struct export_request *request = transfer->request;
    const char *folder = transfer->data_folder, *device = transfer->device;
    /* Also for a job, so that a name that is no device never becomes a cursor's path. */
    transfer->reader = archive_reader_open(folder, device, request->from, request->to, error);
    if (!transfer->reader || !request->job)
        return transfer->reader != NULL;

    archive_reader_close(transfer->reader);
    transfer->reader = NULL;
    transfer->cursor = cursor_open(cursor_folder, request->job, device, error);
    if (transfer->cursor && resume(transfer, error) && check_cursor(transfer, error))
        transfer->reader = archive_reader_open_numbered(
            folder, device, cursor_place(transfer->cursor).seq, UINT64_MAX, error);
    return transfer->reader != NULL;
}

/* Any channel that the device ever had will do, so that a script's columns depend on no date. */
static bool check_channel(const struct transfer *transfer, const char *name, struct error *error)
{
    size_t count;
    const struct archive_layout *layouts = archive_reader_layouts(transfer->reader, &count);
    for (size_t i = 0; i < count; i++)
        if (layout_find(layouts[i].layout, name) >= 0)
            return true;

    struct nearest nearest = {.wanted = name};
    for (size_t i = 0; i < count; i++)
        for (size_t channel = 0; channel < layouts[i].layout->count; channel++)
            nearest_offer(&nearest, layouts[i].layout->columns[channel].name);
    return FAIL(error, "'%s' has no channel '%s' in the archive%s", transfer->device, name,
                nearest_hint(&nearest));
}

static bool choose_columns(struct transfer *transfer, struct error *error)
{
    const struct export_request *request = transfer->request;
    for (size_t i = 0; i < request->channels.count; i++) {
        if (!check_channel(transfer, request->channels.items[i], error))
            return false;
        name_list_add(&transfer->channels, request->channels.items[i]);
    }

    size_t count;
    const struct archive_layout *layouts = archive_reader_layouts(transfer->reader, &count);
    for (size_t i = 0; request->channels.count == 0 && i < count; i++)
        if (layouts[i].present || layouts[i].in_range)
            for (size_t channel = 0; channel < layouts[i].layout->count; channel++)
                name_list_add(&transfer->channels, layouts[i].layout->columns[channel].name);

    if (request->summary.every > 0) {
        transfer->summary =
            summary_create(&request->summary, &transfer->channels, request->style.zone);
        const struct layout *layout = summary_layout(transfer->summary);
        for (size_t i = 0; i < layout->count; i++)
            name_list_add(&transfer->summary_columns, layout->columns[i].name);
    }
    return true;
}

static bool check_output(const struct transfer *transfer, struct error *error)
{
    char folder[PATH_MAX];
    const char *path = output_path(transfer->output);
    if (!path || !realpath(transfer->data_folder, folder))
        return true;
    const char *name = strrchr(path, '/');
    bool inside = strlen(folder) == (size_t)(name - path) && strstr(path, folder) == path;
    return !inside || !strstr(name, ".db") ||
           FAIL(error, "cannot write %s: such names in the data folder are the archive's", path);
}

static bool open_writer(struct transfer *transfer, struct error *error)
{
    char pid[16];
    snprintf(pid, sizeof pid, "%d", getpid());
    const char *tag = transfer->cursor ? cursor_tag(transfer->cursor) : pid;
    if (!prepare_path(transfer, error) ||
        !(transfer->output = output_open(prepared_path(transfer), tag, error)) ||
        !check_output(transfer, error))
        return false;
    transfer->writer = transfer->request->format->open(
        transfer->output, transfer->device,
        transfer->summary ? &transfer->summary_columns : &transfer->channels,
        transfer->request->style, error);
    return transfer->writer != NULL;
}

static bool write_summary(struct transfer *transfer, const struct vector *row, struct error *error)
{
    return !row || transfer->request->format->write(transfer->writer,
                                                    summary_layout(transfer->summary), row, error);
}

static bool write_vector(struct transfer *transfer, const struct layout *layout,
                         const struct vector *vector, struct error *error)
{
    if (!transfer->writer && !open_writer(transfer, error))
        return false;
    if (vector->seq > transfer->highest.seq)
        transfer->highest = (struct cursor_place){vector->seq, vector->time};
    progress_update(&transfer->progress, archive_reader_progress(transfer->reader),
                    ++transfer->count);
    return transfer->summary
               ? write_summary(transfer, summary_add(transfer->summary, layout, vector), error)
               : transfer->request->format->write(transfer->writer, layout, vector, error);
}

static bool write_vectors(struct transfer *transfer, struct error *error)
{
    /* A job makes a file only once it has something new. */
    if (!(transfer->cursor && transfer->request->output) && !open_writer(transfer, error))
        return false;
    for (;;) {
        const struct layout *layout;
        const struct vector *vector;
        switch (archive_reader_next(transfer->reader, &layout, &vector, error)) {
        case ARCHIVE_VECTOR:
            if (!write_vector(transfer, layout, vector, error))
                return false;
            break;
        case ARCHIVE_DAMAGE:
            progress_erase(&transfer->progress);
            program_say("%s", error->text);
            transfer->damaged = true;
            break;
        case ARCHIVE_END:
            return !transfer->summary ||
                   write_summary(transfer, summary_finish(transfer->summary), error);
        case ARCHIVE_FAILURE:
            return false;
        }
    }
}

static bool publish(struct transfer *transfer, struct error *error)
{
    if (transfer->cursor)
        return transfer->count == 0 ||
               (output_sync(transfer->output, error) &&
                cursor_advance(transfer->cursor, transfer->highest, transfer->output, error));
    return !transfer->request->output ||
           (output_sync(transfer->output, error) && output_replace(transfer->output, error));
}

bool transfer_run(const struct export_request *request, const char *data_folder,
                  const char *cursor_folder, const char *device, struct error *error)
{
    struct transfer transfer = {.request = request,
                                .data_folder = data_folder,
                                .device = device,
                                .progress = progress_start(device, request->style.terminal)};
    bool done = open_reader(&transfer, cursor_folder, error) && choose_columns(&transfer, error) &&
                write_vectors(&transfer, error);
    struct error later; /* the first failure is the one to report */
    if (transfer.writer && !request->format->close(transfer.writer, done ? error : &later))
        done = false;
    done = done && publish(&transfer, error);
    progress_erase(&transfer.progress);

    output_close(transfer.output);
    buffer_free(&transfer.path);
    summary_destroy(transfer.summary);
    name_list_free(&transfer.summary_columns);
    name_list_free(&transfer.channels);
    archive_reader_close(transfer.reader);
    cursor_close(transfer.cursor);
    return done && (!transfer.damaged || FAIL(error, "the export of '%s' is incomplete", device));
}
