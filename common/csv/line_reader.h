/*
 * Reads a text file of any size line by line, as UTF-8. It may come as UTF-8, UTF-16, UTF-32 or
 * Windows-1252, with any line ends. A NUL or a broken character becomes U+FFFD, so that damage
 * costs only its own line.
 */
#ifndef COMMON_CSV_LINE_READER_H
#define COMMON_CSV_LINE_READER_H

#include "common/base/buffer.h"
#include "common/base/error.h"

enum {
    LINE_LENGTH_MAX = 1 << 20 /* bytes; a longer line ends there, with U+FFFD */
};

struct line_reader;

/* "-" is the standard input. What cannot be read twice, as a pipe, is copied to a hidden file. */
struct line_reader *line_reader_open(const char *path, struct error *error);
void line_reader_close(struct line_reader *reader);

/* Appends the next line and a "\n". False at the end, or on a failure. */
bool line_reader_next(struct line_reader *reader, struct buffer *out);
void line_reader_rewind(struct line_reader *reader);

/* The errno of a read that failed, or 0. */
int line_reader_failure(const struct line_reader *reader);

#endif
