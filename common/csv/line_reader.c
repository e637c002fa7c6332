#include "common/csv/line_reader.h"

#include <errno.h>
#include <fcntl.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/text/encoding.h"
#include "common/text/text.h"

#define REPLACEMENT "\uFFFD"
#define BYTE_ORDER_MARK "\uFEFF"

enum {
    CHUNK = 1 << 16
};

struct line_reader {
    FILE *file;
    off_t start;
    int failure;
    struct wide_encoding wide;
    iconv_t converter; /* from the wide encoding, or else from Windows-1252 */
    struct buffer raw; /* wide bytes, not converted yet */
    struct buffer chunk, line;
    size_t used; /* of the chunk */
    bool after_return;
};

static FILE *copy_to_hidden_file(FILE *source)
{
    char bytes[BUFSIZ];
    FILE *copy = tmpfile();
    for (size_t size; copy && (size = fread(bytes, 1, sizeof bytes, source)) > 0;)
        if (fwrite(bytes, 1, size, copy) < size)
            break;
    if (copy && (ferror(source) || ferror(copy) || fseeko(copy, 0, SEEK_SET) != 0)) {
        int cause = errno;
        fclose(copy);
        errno = cause;
        return NULL;
    }
    return copy;
}

static bool open_file(struct line_reader *reader, const char *path, struct error *error)
{
    reader->file = strcmp(path, "-") == 0 ? fdopen(dup(STDIN_FILENO), "r") : fopen(path, "re");
    if (!reader->file)
        return FAIL(error, "cannot read %s: %s", path, strerror(errno));
    reader->start = ftello(reader->file);
    if (reader->start >= 0)
        return true;

    FILE *source = reader->file;
    reader->start = 0;
    reader->file = copy_to_hidden_file(source);
    if (!reader->file)
        error_set(error, "cannot keep a copy of %s in " P_tmpdir ": %s", path, strerror(errno));
    fclose(source);
    return reader->file != NULL;
}

static bool find_encoding(struct line_reader *reader, const char *path, struct error *error)
{
    char first[4];
    size_t size = fread(first, 1, sizeof first, reader->file);
    if (ferror(reader->file))
        return FAIL(error, "cannot read %s: %s", path, strerror(errno));
    if (size == 4 && (memcmp(first, "PK\3\4", 4) == 0 || memcmp(first, "\xD0\xCF\x11\xE0", 4) == 0))
        return FAIL(error, "%s is a workbook or a zip file, not text; save it as CSV", path);
    if (size == 4 && memcmp(first, "\x1F\x8B", 2) == 0)
        return FAIL(error, "%s is compressed; unpack it with gunzip", path);

    reader->wide = encoding_find_wide(first, size);
    const char *name = reader->wide.name ? reader->wide.name : "WINDOWS-1252";
    iconv_t converter = iconv_open("UTF-8", name);
    if ((intptr_t)converter == -1)
        return FAIL(error, "cannot read %s: this system has no converter for %s", path, name);
    reader->converter = converter;
    return true;
}

struct line_reader *line_reader_open(const char *path, struct error *error)
{
    struct line_reader *reader = memory_new(1, sizeof *reader);
    if (!open_file(reader, path, error) || !find_encoding(reader, path, error)) {
        line_reader_close(reader);
        return NULL;
    }
    line_reader_rewind(reader);
    return reader;
}

void line_reader_close(struct line_reader *reader)
{
    if (reader->file)
        fclose(reader->file);
    if (reader->converter)
        iconv_close(reader->converter);
    buffer_free(&reader->raw);
    buffer_free(&reader->chunk);
    buffer_free(&reader->line);
    free(reader);
}

void line_reader_rewind(struct line_reader *reader)
{
    if (fseeko(reader->file, reader->start, SEEK_SET) != 0)
        reader->failure = errno;
    reader->raw.length = reader->chunk.length = reader->used = 0;
    reader->after_return = false;
}

int line_reader_failure(const struct line_reader *reader)
{
    return reader->failure;
}

/* Leaves in `from` only the beginning of a character that is not complete yet. */
static void convert(iconv_t converter, size_t unit, struct buffer *from, struct buffer *out)
{
    char *at = from->bytes;
    while (from->length > 0) {
        size_t room = 3 * from->length;
        char *to = buffer_reserve(out, room);
        size_t result = iconv(converter, &at, &from->length, &to, &room);
        out->length = (size_t)(to - out->bytes);
        if (result != (size_t)-1 || errno != EILSEQ)
            break;
        buffer_add_text(out, REPLACEMENT);
        at += unit;
        from->length -= unit;
    }
    memmove(from->bytes, at, from->length);
}

static bool read_chunk(struct line_reader *reader)
{
    struct buffer *target = reader->wide.name ? &reader->raw : &reader->chunk;
    reader->chunk.length = reader->used = 0;
    size_t size = fread(buffer_reserve(target, CHUNK), 1, CHUNK, reader->file);
    if (ferror(reader->file))
        reader->failure = errno;
    target->length += size;

    if (reader->wide.name)
        convert(reader->converter, reader->wide.unit, &reader->raw, &reader->chunk);
    if (size == 0 && reader->raw.length > 0) {
        buffer_add_text(&reader->chunk, REPLACEMENT);
        reader->raw.length = 0;
    }
    buffer_text(&reader->chunk);
    return reader->chunk.length > 0 && !reader->failure;
}

static void add_to_line(struct buffer *line, const char *bytes, size_t size)
{
    if (line->length < LINE_LENGTH_MAX)
        buffer_add(line, bytes, size);
}

/* Gathers the bytes up to a line end. False if the file has no more. */
static bool gather_line(struct line_reader *reader)
{
    reader->line.length = 0;
    while (reader->used < reader->chunk.length || read_chunk(reader)) {
        const char *at = reader->chunk.bytes + reader->used;
        bool second_half = reader->after_return && *at == '\n';
        size_t length = strcspn(at, "\r\n");
        add_to_line(&reader->line, at, length);
        reader->used += length;
        reader->after_return = at[length] == '\r';
        if (reader->used == reader->chunk.length)
            continue;
        reader->used++;
        if (at[length] == '\0')
            add_to_line(&reader->line, "", 1);
        else if (!second_half)
            return true;
    }
    return reader->line.length > 0 && !reader->failure;
}

bool line_reader_next(struct line_reader *reader, struct buffer *out)
{
    struct buffer *line = &reader->line;
    if (!gather_line(reader))
        return false;
    bool cut = line->length >= LINE_LENGTH_MAX;
    const char *at = buffer_text(line), *end = at + line->length;

    /* Files that were joined end to end have a mark at each joint, and maybe both encodings. */
    bool is_utf8 = text_is_utf8(at, line->length);
    if (strncmp(at, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        at += strlen(BYTE_ORDER_MARK);
    while (at < end) {
        size_t length = strlen(at);
        struct buffer part = {.bytes = (char *)at, .length = length};
        if (is_utf8 || reader->wide.name)
            buffer_add(out, at, length);
        else
            convert(reader->converter, 1, &part, out);
        at += length;
        if (at < end)
            buffer_add_text(out, REPLACEMENT);
        while (at < end && *at == '\0')
            at++;
    }
    buffer_add_text(out, cut ? REPLACEMENT "\n" : "\n");
    return true;
}
