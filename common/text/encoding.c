#include "common/text/encoding.h"

#include <iconv.h>
#include <string.h>

#include "common/text/text.h"

static bool starts_with(const char *bytes, size_t size, const char *mark, size_t mark_size)
{
    return size >= mark_size && memcmp(bytes, mark, mark_size) == 0;
}

struct wide_encoding encoding_find_wide(const char *bytes, size_t size)
{
    if (starts_with(bytes, size, "\xFF\xFE\0\0", 4))
        return (struct wide_encoding){"UTF-32LE", 4};
    if (starts_with(bytes, size, "\0\0\xFE\xFF", 4))
        return (struct wide_encoding){"UTF-32BE", 4};
    if (starts_with(bytes, size, "\xFF\xFE", 2) || (size >= 2 && bytes[0] && !bytes[1]))
        return (struct wide_encoding){"UTF-16LE", 2};
    if (starts_with(bytes, size, "\xFE\xFF", 2) || (size >= 2 && !bytes[0] && bytes[1]))
        return (struct wide_encoding){"UTF-16BE", 2};
    return (struct wide_encoding){0};
}

/* NULL for UTF-8. */
static const char *detect(const struct buffer *content)
{
    const char *wide = encoding_find_wide(content->bytes, content->length).name;
    return wide || text_is_mostly_utf8(content->bytes, content->length) ? wide : "WINDOWS-1252";
}

static size_t count_lines(const char *text, size_t length)
{
    size_t lines = 1;
    for (size_t i = 0; i < length; i++)
        lines += text[i] == '\n';
    return lines;
}

static bool convert(struct buffer *content, const char *encoding, struct error *error)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return FAIL(error, "this system cannot read %s; save the file as UTF-8", encoding);

    struct buffer converted = {0};
    size_t left = content->length, room = 3 * left;
    char *from = content->bytes, *to = buffer_reserve(&converted, room);
    bool whole = iconv(converter, &from, &left, &to, &room) != (size_t)-1;
    iconv_close(converter);

    converted.length = (size_t)(to - converted.bytes);
    buffer_free(content);
    *content = converted;
    return whole || FAIL(error, "line %zu is neither UTF-8 nor %s; save the file as UTF-8",
                         count_lines(content->bytes, content->length), encoding);
}

/* Pasted in from another editor, they must not garble the rest of the file. */
static void mend_stray_bytes(struct buffer *content)
{
    struct buffer mended = {0};
    text_add_utf8(&mended, content->bytes, content->length);
    buffer_free(content);
    *content = mended;
}

bool encoding_normalise(struct buffer *content, struct error *error)
{
    const char *encoding = detect(content);
    if (encoding && !convert(content, encoding, error))
        return false;

    if (!encoding && !text_is_utf8(content->bytes, content->length))
        mend_stray_bytes(content);

    buffer_text(content);
    char *bytes = content->bytes;
    size_t kept = 0;
    size_t first = starts_with(bytes, content->length, "\xEF\xBB\xBF", 3) ? 3 : 0;
    for (size_t i = first; i < content->length; i++) {
        if (bytes[i] == '\0')
            return FAIL(error, "line %zu holds a NUL byte: this is not a text file",
                        count_lines(bytes, kept));
        if (bytes[i] != '\r')
            bytes[kept++] = bytes[i];
        else if (bytes[i + 1] != '\n')
            bytes[kept++] = '\n';
    }
    content->length = kept;
    bytes[kept] = '\0';
    return true;
}
