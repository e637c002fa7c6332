/* libxlsxwriter keeps one row in memory and the others in temporary files, which it zips. */
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <xlsxwriter.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/text/text.h"
#include "common/text/timestamp.h"
#include "hmi/ctl/export/writer.h"

#define DAYS_BEFORE_1970 25569
#define EXACT_INTEGERS 1e15 /* spreadsheets keep 15 digits */
#define ZIP_LIMIT (INT64_C(4000) << 20)

enum {
    TIME_WIDTH = 23,
    FRAME_BYTES = 64 * 1024, /* a sheet's XML apart from its rows, at most */
    CHANNEL_BYTES = 2048,    /* in a row, at most */
    SHEET_NAME_BYTES = 25,   /* of 31, so that a number fits after it */
};

struct xlsx_writer {
    const struct output *output;
    const char *device;
    const struct name_list *columns;
    struct export_style style;

    FILE *zipped;
    lxw_workbook *book;
    lxw_format *date_format, *title_format;
    lxw_worksheet *sheet;
    int sheet_count;
    int64_t all_bytes, most_bytes; /* of the rows of finished sheets, and of one sheet's */
    lxw_row_t row;
    lxw_col_t column;
    lxw_error trouble; /* the first */

    const struct layout *layout;
    int *channels; /* of each column in `layout`, or -1 */
    struct buffer text;
};

static void note(struct xlsx_writer *writer, lxw_error result)
{
    if (writer->trouble == LXW_NO_ERROR)
        writer->trouble = result;
}

static bool refuse(int cause, struct error *error)
{
    return FAIL(error, "cannot write the spreadsheet's temporary files: %s", strerror(cause));
}

static bool check(const struct xlsx_writer *writer, struct error *error)
{
    return writer->trouble == LXW_NO_ERROR ||
           FAIL(error, "cannot make the spreadsheet: %s", lxw_strerror(writer->trouble));
}

/* A string cell is never taken for a formula, whatever it begins with. */
static void put_text(struct xlsx_writer *writer, const char *text, lxw_format *format)
{
    writer->text.length = 0;
    for (const char *end = text + strlen(text); text < end;) {
        uint32_t character = text_next(&text, end);
        bool in_xml = character != 0xFFFE && character != 0xFFFF;
        text_add_character(&writer->text, in_xml ? character : 0xFFFD);
    }
    note(writer, worksheet_write_string(writer->sheet, writer->row, writer->column++,
                                        buffer_text(&writer->text), format));
}

static void put_number(struct xlsx_writer *writer, double number, lxw_format *format)
{
    note(writer,
         worksheet_write_number(writer->sheet, writer->row, writer->column++, number, format));
}

static void put_titles(struct xlsx_writer *writer)
{
    struct buffer title = {0};
    put_text(writer, "time", writer->title_format);
    if (writer->style.zone)
        put_text(writer, "time.offset", writer->title_format);
    for (size_t i = 0; i < writer->columns->count; i++) {
        put_text(writer, writer->columns->items[i], writer->title_format);
        title.length = 0;
        buffer_printf(&title, "%s.quality", writer->columns->items[i]);
        if (writer->style.quality)
            put_text(writer, buffer_text(&title), writer->title_format);
    }
    buffer_free(&title);
}

/* The library does not look at the result of its writes. */
static bool finish_sheet(struct xlsx_writer *writer, struct error *error)
{
    FILE *rows = writer->sheet->optimize_tmpfile;
    writer->all_bytes += ftell(rows);
    writer->most_bytes = MAX(writer->most_bytes, ftell(rows));
    return (fflush(rows) == 0 && !ferror(rows)) || refuse(errno, error);
}

static bool add_sheet(struct xlsx_writer *writer, struct error *error)
{
    char name[SHEET_NAME_BYTES + 16];
    text_copy(name, SHEET_NAME_BYTES + 1, writer->device);
    if (++writer->sheet_count > 1)
        snprintf(name + strlen(name), 16, " %d", writer->sheet_count);
    bool allowed = workbook_validate_sheet_name(writer->book, name) == LXW_NO_ERROR;
    lxw_worksheet *sheet = workbook_add_worksheet(writer->book, allowed ? name : NULL);
    if (!sheet)
        return refuse(errno, error);

    writer->sheet = sheet;
    writer->row = writer->column = 0;
    note(writer, worksheet_set_column(sheet, 0, 0, TIME_WIDTH, NULL));
    worksheet_freeze_panes(sheet, 1, 1);
    put_titles(writer);
    return check(writer, error);
}

static bool copy_out(const struct xlsx_writer *writer, struct error *error)
{
    char bytes[64 * 1024];
    size_t size = sizeof bytes;
    while (size == sizeof bytes) {
        size = fread(bytes, 1, sizeof bytes, writer->zipped);
        if (ferror(writer->zipped))
            return refuse(errno, error);
        if (!output_write(writer->output, bytes, size, error))
            return false;
    }
    return true;
}

static bool zip(struct xlsx_writer *writer, struct error *error)
{
    /*
     * The library copies each sheet, with its last row, to one more temporary file, and would zip a
     * copy that was cut short. So the room is tried first; opening the zip frees it again.
     */
    int64_t room =
        writer->most_bytes + FRAME_BYTES + CHANNEL_BYTES * (int64_t)writer->columns->count;
    int cause = posix_fallocate(fileno(writer->zipped), 0, room);
    if (cause != 0)
        return refuse(cause, error);

    /* Not every spreadsheet reads the larger kind of zip. */
    writer->book->options.use_zip64 = writer->all_bytes > ZIP_LIMIT;
    note(writer, workbook_close(writer->book));
    writer->book = NULL;
    return check(writer, error);
}

static void destroy(struct xlsx_writer *writer)
{
    if (writer->book)
        lxw_workbook_free(writer->book);
    if (writer->zipped)
        fclose(writer->zipped);
    buffer_free(&writer->text);
    free(writer->channels);
    free(writer);
}

static bool close_xlsx(void *opened, struct error *error)
{
    struct xlsx_writer *writer = opened;
    bool written = finish_sheet(writer, error) && zip(writer, error) && copy_out(writer, error);
    destroy(writer);
    return written;
}

static bool start_book(struct xlsx_writer *writer, struct error *error)
{
    char path[32];
    if (!(writer->zipped = tmpfile()))
        return refuse(errno, error);
    snprintf(path, sizeof path, "/proc/self/fd/%d", fileno(writer->zipped));
    writer->book = workbook_new_opt(path, &(lxw_workbook_options){.constant_memory = LXW_TRUE});
    if (!writer->book)
        return refuse(errno, error);

    writer->date_format = workbook_add_format(writer->book);
    format_set_num_format(writer->date_format, "yyyy-mm-dd hh:mm:ss.000");
    writer->title_format = workbook_add_format(writer->book);
    format_set_bold(writer->title_format);
    return add_sheet(writer, error);
}

static void *open_xlsx(const struct output *output, const char *device,
                       const struct name_list *columns, struct export_style style,
                       struct error *error)
{
    size_t width = (style.zone ? 2U : 1U) + columns->count * (style.quality ? 2U : 1U);
    if (width > LXW_COL_MAX) {
        error_set(error, "a sheet has %d columns, and %zu are needed; choose some with --channels",
                  LXW_COL_MAX, width);
        return NULL;
    }
    struct xlsx_writer *writer = memory_new(1, sizeof *writer);
    *writer = (struct xlsx_writer){output, device, columns, style,
                                   .channels = memory_new(columns->count, sizeof(int))};
    if (start_book(writer, error))
        return writer;
    destroy(writer);
    return NULL;
}

/* A spreadsheet's dates have no zone, so the offset gets a column. */
static void put_time(struct xlsx_writer *writer, int64_t time)
{
    struct zone *zone = writer->style.zone;
    int64_t milliseconds = time / MILLISECOND - (time % MILLISECOND < 0);
    milliseconds += zone_offset(zone, time) / MILLISECOND;
    put_number(writer, DAYS_BEFORE_1970 + (double)milliseconds / 86400e3, writer->date_format);
    if (zone)
        put_text(writer, timestamp_text_in(zone, time).text + TIMESTAMP_LENGTH - 1, NULL);
}

/* What a spreadsheet cannot hold as a number goes in as text. */
static void put_value(struct xlsx_writer *writer, const struct vector *vector, size_t channel)
{
    const struct column *column = &writer->layout->columns[channel];
    double number = cell_as_real(column->kind, vector->cells[column->cell]);
    bool whole = column->kind == VALUE_SIGNED || column->kind == VALUE_UNSIGNED;
    char text[VALUE_TEXT_MAX + 1];

    if (vector_print(writer->layout, vector, channel, text) == 0)
        writer->column++;
    else if (column->kind == VALUE_TEXT || !(fabs(number) < (whole ? EXACT_INTEGERS : 1e308)))
        put_text(writer, text, NULL);
    else
        put_number(writer, column->kind == VALUE_FLOAT32 ? strtod(text, NULL) : number, NULL);
}

static bool write_xlsx(void *opened, const struct layout *layout, const struct vector *vector,
                       struct error *error)
{
    struct xlsx_writer *writer = opened;
    if (writer->row == LXW_ROW_MAX - 1 &&
        !(finish_sheet(writer, error) && add_sheet(writer, error)))
        return false;
    for (size_t i = 0; layout != writer->layout && i < writer->columns->count; i++)
        writer->channels[i] = layout_find(layout, writer->columns->items[i]);
    writer->layout = layout;

    writer->row++;
    writer->column = 0;
    put_time(writer, vector->time);
    for (size_t i = 0; i < writer->columns->count; i++) {
        int channel = writer->channels[i];
        if (channel < 0) {
            writer->column = (lxw_col_t)(writer->column + 1 + writer->style.quality);
            continue;
        }
        put_value(writer, vector, (size_t)channel);
        if (writer->style.quality)
            put_text(writer, quality_name(mark_quality(vector_marks(layout, vector)[channel])),
                     NULL);
    }
    return ferror(writer->sheet->optimize_tmpfile) ? refuse(errno, error) : check(writer, error);
}

const struct export_format format_xlsx = {"xlsx", open_xlsx, write_xlsx, close_xlsx};
