#include "common/text/csv_read.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/arena.h"
#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/text/csv_number.h"
#include "common/text/encoding.h"
#include "common/text/text.h"

#define NO_BREAK_SPACE "\u00A0"

enum {
    FILE_SIZE_MAX = 1 << 30,
    HEADER_SEARCH_ROWS = 100,
};

struct position {
    const char *at;
    size_t line;
};

struct csv_reader {
    struct csv_request request;
    struct buffer content;
    char separator;
    bool uses_point, uses_comma; /* as decimal marks; a file that was pieced together has both */
    bool is_timed; /* the first column is not wanted, and most rows have a time there */
    struct position next, row;

    const char **titles;
    enum csv_use *uses;
    size_t columns;
    struct arena arena;

    struct buffer texts; /* of the row's cells, each with a NUL */
    struct csv_cell *cells;
    size_t cell_count, cell_capacity;
};

static const char *skip_spaces(const char *at, char separator)
{
    for (;;) {
        if (*at == ' ' || (*at == '\t' && separator != '\t'))
            at++;
        else if (strncmp(at, NO_BREAK_SPACE, 2) == 0)
            at += 2;
        else
            return at;
    }
}

static void trim_end(struct buffer *texts, size_t start)
{
    while (texts->length > start) {
        const char *end = texts->bytes + texts->length;
        if (end[-1] == ' ' || end[-1] == '\t')
            texts->length--;
        else if (texts->length - start >= 2 && memcmp(end - 2, NO_BREAK_SPACE, 2) == 0)
            texts->length -= 2;
        else
            return;
    }
}

/* Adds the cell at `at` to the texts. Returns what follows it, or NULL if its quotes are wrong. */
static const char *take_cell(struct csv_reader *reader, const char *at)
{
    const char ends[] = {reader->separator, '\n', '\0'};
    size_t start = reader->texts.length;
    at = skip_spaces(at, reader->separator);
    if (*at == '"') {
        at = skip_spaces(at + 1, reader->separator);
        for (;; at++) {
            const char *quote = strchr(at, '"');
            if (!quote)
                return NULL;
            buffer_add(&reader->texts, at, (size_t)(quote - at) + (quote[1] == '"'));
            at = quote + 1;
            if (*at != '"')
                break;
        }
        at = skip_spaces(at, reader->separator);
    } else {
        size_t length = strcspn(at, ends);
        buffer_add(&reader->texts, at, length);
        at += length;
    }
    trim_end(&reader->texts, start);
    buffer_add_byte(&reader->texts, '\0');
    return strchr(ends, *at) ? at : NULL;
}

/* A corrupt row costs its first line only: a stray quote must not swallow the rows after it. */
static void resume_after_first_line(struct csv_reader *reader)
{
    const char *end = strchrnul(reader->row.at, '\n');
    reader->next = (struct position){end + (*end != '\0'), reader->row.line + 1};
}

/* Cuts the next row into cells. False if its quotes are wrong. */
static bool split_row(struct csv_reader *reader)
{
    reader->row = reader->next;
    reader->texts.length = reader->cell_count = 0;
    const char *at = reader->row.at;
    for (;; at++) {
        at = take_cell(reader, at);
        if (!at) {
            reader->cell_count = 0;
            resume_after_first_line(reader);
            return false;
        }
        reader->cell_count++;
        if (*at != reader->separator)
            break;
    }
    for (at += *at != '\0'; reader->next.at < at; reader->next.at++)
        reader->next.line += *reader->next.at == '\n';

    reader->cells = memory_grow(reader->cells, &reader->cell_capacity, reader->cell_count,
                                sizeof *reader->cells);
    const char *text = reader->texts.bytes;
    for (size_t i = 0; i < reader->cell_count; i++, text += strlen(text) + 1)
        reader->cells[i] = (struct csv_cell){text, NAN};
    return true;
}

/* The number of cells up to the last that is not empty. */
static size_t count_filled(const struct csv_reader *reader)
{
    size_t count = reader->cell_count;
    while (count > 0 && !*reader->cells[count - 1].text)
        count--;
    return count;
}

static bool fits_header(const struct csv_reader *reader)
{
    return reader->cell_count >= reader->columns && count_filled(reader) <= reader->columns;
}

static enum csv_use use_of(const struct csv_reader *reader, const char *title)
{
    return *title ? reader->request.use(reader->request.context, title) : CSV_IGNORED;
}

/* Settles the separator too, and leaves the reader on the header. */
static bool find_header(struct csv_reader *reader)
{
    struct position header = {0};
    size_t best_wanted = 0, best_filled = 0;
    char best_separator = 0;

    /* The comma comes last, so that a file of one column may have decimal commas. */
    for (const char *separator = "\t;,"; *separator; separator++) {
        reader->separator = *separator;
        reader->next = (struct position){reader->content.bytes, 1};
        for (int row = 0; row < HEADER_SEARCH_ROWS && *reader->next.at; row++) {
            split_row(reader);
            size_t wanted = 0, filled = count_filled(reader);
            for (size_t i = 0; i < filled; i++)
                wanted += use_of(reader, reader->cells[i].text) != CSV_IGNORED;
            if (wanted > best_wanted || (wanted == best_wanted && filled > best_filled)) {
                header = reader->row;
                best_wanted = wanted;
                best_filled = filled;
                best_separator = *separator;
            }
        }
    }
    reader->separator = best_separator;
    reader->next = header;
    return best_wanted > 0;
}

static void read_header(struct csv_reader *reader)
{
    split_row(reader);
    reader->columns = count_filled(reader);
    reader->titles = arena_new(&reader->arena, reader->columns, sizeof *reader->titles);
    reader->uses = arena_new(&reader->arena, reader->columns, sizeof *reader->uses);
    for (size_t i = 0; i < reader->columns; i++) {
        const char *title = reader->cells[i].text;
        reader->titles[i] = arena_copy(&reader->arena, title, strlen(title));
        reader->uses[i] = use_of(reader, title);
    }
}

static bool has_time(const struct csv_reader *reader)
{
    return strpbrk(reader->cells[0].text, "0123456789") != NULL;
}

/* A time column gives away the rows that hold no readings: units, totals, a repeated header. */
static void find_time_column(struct csv_reader *reader)
{
    const struct position first = reader->next;
    int balance = 0;
    for (int row = 0; row < HEADER_SEARCH_ROWS && *reader->next.at; row++)
        if (split_row(reader) && count_filled(reader) > 0)
            balance += has_time(reader) ? 1 : -1;
    reader->is_timed = reader->uses[0] == CSV_IGNORED && balance > 0;
    reader->next = first;
}

/* Numbers that can be read one way only tell how to read those, like 1,234, that have two. */
static bool find_decimal_mark(struct csv_reader *reader, struct error *error)
{
    const struct position first = reader->next;
    char usual = reader->separator == ';' ? ',' : '.';
    bool in_doubt = false;

    while (*reader->next.at) {
        if (!split_row(reader) || !fits_header(reader)) {
            resume_after_first_line(reader);
            continue;
        }
        for (size_t i = 0; i < reader->columns; i++) {
            const char *text = reader->cells[i].text;
            if (reader->uses[i] != CSV_NUMBER || !strpbrk(text, ".,"))
                continue;
            double value;
            bool point = csv_number_parse(text, '.', &value);
            bool comma = csv_number_parse(text, ',', &value);
            reader->uses_point |= point && !comma;
            reader->uses_comma |= comma && !point;
            if (point && comma && !in_doubt && !strchr(text, usual)) {
                in_doubt = true;
                error_set(error,
                          "%s:%zu: '%s' could have decimals or thousands; say which mark comes "
                          "before decimals with --decimal point or --decimal comma",
                          reader->request.path, reader->row.line, text);
            }
        }
    }
    reader->next = first;
    if (reader->uses_point || reader->uses_comma)
        return true;
    reader->uses_point = usual == '.';
    reader->uses_comma = usual == ',';
    return !in_doubt;
}

static bool prepare(struct csv_reader *reader, struct error *error)
{
    const struct csv_request *request = &reader->request;
    if (!files_read(request->path, FILE_SIZE_MAX, &reader->content, error))
        return false;
    if (reader->content.length > FILE_SIZE_MAX)
        return FAIL(error, "%s is larger than 1 GiB; split it", request->path);
    if (!encoding_normalise(&reader->content, error))
        return FAIL(error, "%s: %s", request->path, error->text);
    if (!find_header(reader))
        return FAIL(error, "%s has no header: no cell in its first %d rows is %s", request->path,
                    HEADER_SEARCH_ROWS, request->wanted);

    read_header(reader);
    find_time_column(reader);
    reader->uses_point = request->decimal_mark == '.';
    reader->uses_comma = request->decimal_mark == ',';
    return request->decimal_mark || find_decimal_mark(reader, error);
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
    buffer_free(&reader->content);
    buffer_free(&reader->texts);
    arena_free(&reader->arena);
    free(reader->cells);
    free(reader);
}

size_t csv_reader_columns(const struct csv_reader *reader)
{
    return reader->columns;
}

const char *csv_reader_title(const struct csv_reader *reader, size_t column)
{
    return reader->titles[column];
}

size_t csv_reader_line(const struct csv_reader *reader)
{
    return reader->row.line;
}

static bool read_number(const struct csv_reader *reader, size_t column, struct error *fault)
{
    struct csv_cell *cell = &reader->cells[column];
    double by_point = 0, by_comma = 0;
    bool point = reader->uses_point && csv_number_parse(cell->text, '.', &by_point);
    bool comma = reader->uses_comma && csv_number_parse(cell->text, ',', &by_comma);

    if (point && comma && by_point != by_comma)
        return FAIL(fault, "'%s' under %s could have decimals or thousands", cell->text,
                    reader->titles[column]);
    if (point || comma)
        cell->number = point ? by_point : by_comma;
    else if (!csv_number_is_missing(cell->text))
        return FAIL(fault, "'%.40s' under %s is not a number", cell->text, reader->titles[column]);
    return true;
}

static bool check_row(struct csv_reader *reader, struct error *fault)
{
    if (!fits_header(reader)) {
        size_t count = MAX(count_filled(reader), MIN(reader->cell_count, reader->columns));
        resume_after_first_line(reader);
        return FAIL(fault, "it has %zu cell%s and the header has %zu", count, text_plural(count),
                    reader->columns);
    }
    if (reader->is_timed && !has_time(reader))
        return FAIL(fault, "it begins with '%.40s' where the others have a time",
                    reader->cells[0].text);
    for (size_t i = 0; i < reader->columns; i++)
        if (reader->uses[i] == CSV_NUMBER && !read_number(reader, i, fault))
            return false;
    return true;
}

static void warn(const struct csv_reader *reader, const char *fault)
{
    struct buffer line = {0};
    text_add_printable(&line, reader->request.path, strlen(reader->request.path));
    buffer_printf(&line, ":%zu: warning: row skipped: ", reader->row.line);
    text_add_printable(&line, fault, strlen(fault));
    fprintf(reader->request.warnings, "%s\n", buffer_text(&line));
    buffer_free(&line);
}

const struct csv_cell *csv_reader_next(struct csv_reader *reader)
{
    while (*reader->next.at) {
        struct error fault;
        if (!split_row(reader))
            warn(reader, "a quote is not closed at the end of its cell");
        else if (count_filled(reader) == 0)
            continue;
        else if (check_row(reader, &fault))
            return reader->cells;
        else
            warn(reader, fault.text);
    }
    return NULL;
}
