#include "common/csv/csv_rows.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"

#define NO_BREAK_SPACE "\u00A0"

/* How far a quoted cell is sure to be followed over line ends. */
enum {
    LOOK_AHEAD = 1 << 17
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
static const char *take_cell(struct buffer *texts, char separator, const char *at)
{
    const char ends[] = {separator, '\n', '\0'};
    size_t start = texts->length;
    at = skip_spaces(at, separator);
    if (*at == '"') {
        at = skip_spaces(at + 1, separator);
        for (;; at++) {
            const char *quote = strchr(at, '"');
            if (!quote)
                return NULL;
            buffer_add(texts, at, (size_t)(quote - at) + (quote[1] == '"'));
            at = quote + 1;
            if (*at != '"')
                break;
        }
        at = skip_spaces(at, separator);
    } else {
        size_t length = strcspn(at, ends);
        buffer_add(texts, at, length);
        at += length;
    }
    trim_end(texts, start);
    buffer_add_byte(texts, '\0');
    return strchr(ends, *at) ? at : NULL;
}

void csv_rows_seek(struct csv_rows *rows, size_t line)
{
    line_reader_rewind(rows->lines);
    rows->window.length = rows->next = 0;
    for (size_t i = 1; i < line && line_reader_next(rows->lines, &rows->window); i++)
        rows->window.length = 0;
    rows->next_line = line;
}

static void slide_window(struct csv_rows *rows)
{
    struct buffer *window = &rows->window;
    if (rows->next >= LOOK_AHEAD) {
        window->length -= rows->next;
        memmove(window->bytes, window->bytes + rows->next, window->length);
        rows->next = 0;
    }
    while (window->length - rows->next < LOOK_AHEAD && line_reader_next(rows->lines, window))
        continue;
    buffer_text(window);
}

static void point_at_cells(struct csv_rows *rows)
{
    rows->cells = memory_grow(rows->cells, &rows->capacity, rows->count, sizeof *rows->cells);
    const char *text = rows->texts.bytes;
    for (size_t i = 0; i < rows->count; i++, text += strlen(text) + 1) {
        rows->cells[i] = (struct csv_cell){text, NAN};
        if (*text)
            rows->filled = i + 1;
    }
}

bool csv_rows_next(struct csv_rows *rows)
{
    slide_window(rows);
    rows->start = rows->next;
    rows->line = rows->next_line;
    rows->texts.length = rows->count = rows->filled = 0;
    if (rows->start == rows->window.length)
        return false;

    const char *first = rows->window.bytes + rows->start, *at = first;
    do {
        at = take_cell(&rows->texts, rows->separator, at);
        if (!at) {
            rows->count = 0;
            csv_rows_reject(rows);
            return true;
        }
        rows->count++;
    } while (*at++ == rows->separator);

    rows->next += (size_t)(at - first);
    for (; first < at; first = strchrnul(first, '\n') + 1)
        rows->next_line++;
    point_at_cells(rows);
    return true;
}

void csv_rows_reject(struct csv_rows *rows)
{
    rows->next = rows->start + strcspn(rows->window.bytes + rows->start, "\n") + 1;
    rows->next_line = rows->line + 1;
}

const char *csv_rows_peek(struct csv_rows *rows)
{
    const char *at = rows->window.bytes + rows->next;
    rows->peeked.length = 0;
    return take_cell(&rows->peeked, rows->separator, at + strspn(at, "\n")) ? rows->peeked.bytes
                                                                            : "";
}

void csv_rows_free(struct csv_rows *rows)
{
    if (rows->lines)
        line_reader_close(rows->lines);
    buffer_free(&rows->window);
    buffer_free(&rows->texts);
    buffer_free(&rows->peeked);
    free(rows->cells);
}
