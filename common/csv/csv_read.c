#include "common/csv/csv_read.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/arena.h"
#include "common/base/memory.h"
#include "common/csv/csv_number.h"
#include "common/csv/csv_rows.h"
#include "common/text/text.h"

#define DECIMAL_ADVICE                                                                             \
    "say which mark comes before decimals with --decimal point or --decimal comma"

enum {
    HEADER_SEARCH_ROWS = 100,
};

struct csv_column {
    const char *title;
    enum csv_use use;
    bool has_bare, has_doubtful; /* numbers such as 987, and such as 1,234 */
};

struct csv_reader {
    struct csv_request request;
    struct csv_rows rows;
    bool uses_point, uses_comma; /* as decimal marks; a file that was pieced together has both */
    bool is_timed; /* the first column is not wanted, and most rows have a time there */
    bool has_trailing_separator; /* on most rows */
    size_t first_line, skipped;

    struct csv_column *columns;
    size_t column_count;
    struct arena arena;
};

/* The first number that only a decimal mark unusual for the separator would explain. */
struct doubt {
    char text[40];
    size_t line;
};

/* The cells of the last row, less the empty ones that trailing separators make. */
static size_t count_cells(const struct csv_reader *reader)
{
    const struct csv_rows *rows = &reader->rows;
    size_t count = rows->count - (reader->has_trailing_separator && rows->count > 0);
    return MAX(rows->filled, MIN(count, reader->column_count));
}

static enum csv_use use_of(const struct csv_reader *reader, size_t column)
{
    const char *title = reader->rows.cells[column].text;
    if (!*title || (column == 0 && reader->request.survey_time))
        return CSV_IGNORED;
    return reader->request.use(reader->request.context, title);
}

/* Settles the separator too. Returns the header's line, or 0. */
static size_t find_header(struct csv_reader *reader)
{
    struct csv_rows *rows = &reader->rows;
    size_t best_line = 0, best_wanted = 0, best_filled = 0;
    char best_separator = 0;

    /* The comma comes last, so that a file of one column may have decimal commas. */
    for (const char *separator = "\t;,"; *separator; separator++) {
        rows->separator = *separator;
        csv_rows_seek(rows, 1);
        for (int row = 0; row < HEADER_SEARCH_ROWS && csv_rows_next(rows); row++) {
            size_t wanted = 0;
            for (size_t i = 0; i < rows->filled; i++)
                wanted += use_of(reader, i) != CSV_IGNORED;
            if (wanted > best_wanted || (wanted == best_wanted && rows->filled > best_filled)) {
                best_line = rows->line;
                best_wanted = wanted;
                best_filled = rows->filled;
                best_separator = *separator;
            }
        }
    }
    rows->separator = best_separator;
    return best_wanted > 0 ? best_line : 0;
}

static void read_header(struct csv_reader *reader, size_t line)
{
    struct csv_rows *rows = &reader->rows;
    csv_rows_seek(rows, line);
    csv_rows_next(rows);
    reader->first_line = rows->next_line;
    reader->column_count = rows->filled;
    reader->columns = arena_new(&reader->arena, rows->filled, sizeof *reader->columns);
    for (size_t i = 0; i < rows->filled; i++) {
        const char *title = rows->cells[i].text;
        reader->columns[i].title = arena_copy(&reader->arena, title, strlen(title));
        reader->columns[i].use = use_of(reader, i);
    }
}

static bool has_time(const struct csv_rows *rows)
{
    return strpbrk(rows->cells[0].text, "0123456789") != NULL;
}

/*
 * A time column gives away the rows that hold no readings: units, totals, a repeated header. A
 * trailing separator would hide that a row has lost a cell.
 */
static void find_row_shape(struct csv_reader *reader)
{
    struct csv_rows *rows = &reader->rows;
    int timed = 0, trailing = 0;
    for (int row = 0; row < HEADER_SEARCH_ROWS && csv_rows_next(rows); row++) {
        if (rows->filled > 0) {
            timed += has_time(rows) ? 1 : -1;
            trailing += rows->count > MAX(reader->column_count, rows->filled) ? 1 : -1;
        }
    }
    reader->is_timed = reader->columns[0].use == CSV_IGNORED && timed > 0;
    reader->has_trailing_separator = trailing > 0;
}

static char usual_mark(const struct csv_reader *reader)
{
    return reader->rows.separator == ';' ? ',' : '.';
}

/* Numbers that can be read one way only tell how to read those, like 1,234, that have two. */
static void survey_number(struct csv_reader *reader, size_t column, struct doubt *doubt)
{
    const char *text = reader->rows.cells[column].text;
    bool has_point = strchr(text, '.'), has_comma = strchr(text, ',');
    double value;
    if (!has_point && !has_comma) {
        if (!reader->columns[column].has_bare)
            reader->columns[column].has_bare = csv_number_parse(text, '.', &value);
        return;
    }
    if (has_point != has_comma && (has_point ? reader->uses_point : reader->uses_comma))
        return;

    bool point = csv_number_parse(text, '.', &value), comma = csv_number_parse(text, ',', &value);
    reader->uses_point |= point && !comma;
    reader->uses_comma |= comma && !point;
    if (point && comma && !strchr(text, usual_mark(reader))) {
        reader->columns[column].has_doubtful = true;
        if (!doubt->line) {
            text_copy(doubt->text, sizeof doubt->text, text);
            doubt->line = reader->rows.line;
        }
    }
}

static void survey(struct csv_reader *reader, struct doubt *doubt)
{
    const struct csv_request *request = &reader->request;
    struct csv_rows *rows = &reader->rows;
    csv_rows_seek(rows, reader->first_line);
    while (csv_rows_next(rows)) {
        if (count_cells(reader) != reader->column_count) {
            csv_rows_reject(rows);
            continue;
        }
        if (request->survey_time && has_time(rows))
            request->survey_time(request->surveyor, rows->cells[0].text, rows->line);
        for (size_t i = 0; i < reader->column_count && !request->decimal_mark; i++)
            if (reader->columns[i].use == CSV_NUMBER)
                survey_number(reader, i, doubt);
    }
}

static void warn(const struct csv_reader *reader, size_t line, const char *what, const char *why)
{
    struct buffer out = {0};
    text_add_printable(&out, reader->request.path, strlen(reader->request.path));
    buffer_printf(&out, ":%zu: warning: %s: ", line, what);
    text_add_printable(&out, why, strlen(why));
    fprintf(reader->request.warnings, "%s\n", buffer_text(&out));
    buffer_free(&out);
}

/* Loggers write three decimals throughout; thousands would leave small numbers bare. */
static bool settle_decimal_mark(struct csv_reader *reader, const struct doubt *doubt,
                                struct error *error)
{
    if (reader->uses_point || reader->uses_comma)
        return true;
    for (size_t i = 0; i < reader->column_count; i++)
        if (reader->columns[i].has_doubtful && reader->columns[i].has_bare)
            return FAIL(error, "%s:%zu: '%s' could have decimals or thousands; " DECIMAL_ADVICE,
                        reader->request.path, doubt->line, doubt->text);
    if (doubt->line)
        warn(reader, doubt->line, doubt->text,
             "read as three decimals; if these are thousands, " DECIMAL_ADVICE);
    reader->uses_point = doubt->line ? usual_mark(reader) != '.' : usual_mark(reader) == '.';
    reader->uses_comma = !reader->uses_point;
    return true;
}

static bool prepare(struct csv_reader *reader, struct error *error)
{
    const struct csv_request *request = &reader->request;
    reader->rows.lines = line_reader_open(request->path, error);
    if (!reader->rows.lines)
        return false;
    size_t header = find_header(reader);
    if (!header)
        return csv_reader_finish(reader, error) &&
               FAIL(error, "%s has no header: no cell in its first %d rows is %s", request->path,
                    HEADER_SEARCH_ROWS, request->wanted);

    struct doubt doubt = {0};
    reader->uses_point = request->decimal_mark == '.';
    reader->uses_comma = request->decimal_mark == ',';
    read_header(reader, header);
    find_row_shape(reader);
    survey(reader, &doubt);
    csv_rows_seek(&reader->rows, reader->first_line);
    reader->rows.line = header;
    return csv_reader_finish(reader, error) && settle_decimal_mark(reader, &doubt, error);
}

struct csv_reader *csv_reader_open(const struct csv_request *request, struct error *error)
{
    struct csv_reader *reader = memory_new(1, sizeof *reader);
    reader->request = *request;
    if (prepare(reader, error))
        return reader;
    csv_reader_close(reader);
    return NULL;
}

void csv_reader_close(struct csv_reader *reader)
{
    csv_rows_free(&reader->rows);
    arena_free(&reader->arena);
    free(reader);
}

bool csv_parse_decimal_option(const char *text, char *mark, struct error *error)
{
    if (!text)
        *mark = 0;
    else if (strcmp(text, "point") == 0 || strcmp(text, ".") == 0)
        *mark = '.';
    else if (strcmp(text, "comma") == 0 || strcmp(text, ",") == 0)
        *mark = ',';
    else
        return FAIL(error, "--decimal needs point or comma, not '%s'", text);
    return true;
}

size_t csv_reader_columns(const struct csv_reader *reader)
{
    return reader->column_count;
}

const char *csv_reader_title(const struct csv_reader *reader, size_t column)
{
    return reader->columns[column].title;
}

size_t csv_reader_line(const struct csv_reader *reader)
{
    return reader->rows.line;
}

static bool read_number(const struct csv_reader *reader, size_t column, struct error *fault)
{
    struct csv_cell *cell = &reader->rows.cells[column];
    const char *title = reader->columns[column].title;
    double by_point = 0, by_comma = 0;
    bool point = reader->uses_point && csv_number_parse(cell->text, '.', &by_point);
    bool comma = reader->uses_comma && csv_number_parse(cell->text, ',', &by_comma);

    if (point && comma && by_point != by_comma)
        return FAIL(fault, "'%s' under %s could have decimals or thousands", cell->text, title);
    if (point || comma)
        cell->number = point ? by_point : by_comma;
    else if (!csv_number_is_missing(cell->text))
        return FAIL(fault, "'%.40s' under %s is not a number", cell->text, title);
    return true;
}

static bool check_row(struct csv_reader *reader, struct error *fault)
{
    size_t count = count_cells(reader);
    if (count != reader->column_count) {
        csv_rows_reject(&reader->rows);
        return FAIL(fault, "it has %zu cell%s and the header has %zu", count, text_plural(count),
                    reader->column_count);
    }
    if (reader->is_timed && !has_time(&reader->rows))
        return FAIL(fault, "it begins with '%.40s' where the others have a time",
                    reader->rows.cells[0].text);
    for (size_t i = 0; i < count; i++)
        if (reader->columns[i].use == CSV_NUMBER && !read_number(reader, i, fault))
            return false;
    return true;
}

const struct csv_cell *csv_reader_next(struct csv_reader *reader)
{
    struct csv_rows *rows = &reader->rows;
    while (csv_rows_next(rows)) {
        struct error fault;
        if (rows->count == 0)
            csv_reader_skip(reader, "a quote is not closed at the end of its cell");
        else if (rows->filled == 0)
            continue;
        else if (check_row(reader, &fault))
            return rows->cells;
        else
            csv_reader_skip(reader, fault.text);
    }
    return NULL;
}

const char *csv_reader_peek(struct csv_reader *reader)
{
    return csv_rows_peek(&reader->rows);
}

void csv_reader_skip(struct csv_reader *reader, const char *fault)
{
    warn(reader, reader->rows.line, "row skipped", fault);
    reader->skipped++;
}

size_t csv_reader_skipped(const struct csv_reader *reader)
{
    return reader->skipped;
}

bool csv_reader_finish(const struct csv_reader *reader, struct error *error)
{
    int failure = line_reader_failure(reader->rows.lines);
    return !failure || FAIL(error, "cannot read %s: %s", reader->request.path, strerror(failure));
}
