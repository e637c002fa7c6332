#include "common/csv/csv_write.h"

#include <string.h>

#include "common/text/text.h"

/* Spreadsheets may trim the blanks before they look at a field. */
static bool looks_like_formula(const char *text)
{
    char first = text[strspn(text, " \t\r\n")];
    return first && strchr("=+-@", first);
}

/* Also for the separators that a spreadsheet in another locale would split at. */
static bool needs_quotes(const char *text, size_t length)
{
    return length == 0 || strpbrk(text, CSV_SEPARATORS "\"\r\n") || text[0] == ' ' ||
           text[length - 1] == ' ';
}

void csv_write_text(struct buffer *out, const char *text, bool for_terminal)
{
    size_t length = strlen(text);
    bool quoted = needs_quotes(text, length);
    if (quoted)
        buffer_add_byte(out, '"');
    if (looks_like_formula(text))
        buffer_add_byte(out, '\'');
    for (const char *end = text + length; text < end;) {
        uint32_t character = text_next(&text, end);
        if (character == '"')
            buffer_add_byte(out, '"');
        text_add_character(out, for_terminal && text_is_control(character) ? '?' : character);
    }
    if (quoted)
        buffer_add_byte(out, '"');
}
