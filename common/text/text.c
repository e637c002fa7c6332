#include "common/text/text.h"

#include <locale.h>
#include <string.h>
#include <wchar.h>
#include <wctype.h>

/* The length of the well-formed sequence at `at`, or 0. */
static size_t decode(const uint8_t *at, size_t left, uint32_t *character)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    if (at[0] < 0x80) {
        *character = at[0];
        return 1;
    }
    size_t length = at[0] >= 0xF0 ? 4 : at[0] >= 0xE0 ? 3 : 2;
    if (at[0] < 0xC2 || at[0] > 0xF4 || length > left)
        return 0;

    uint32_t value = at[0] & 0x7FU >> length;
    for (size_t i = 1; i < length; i++) {
        if ((at[i] & 0xC0) != 0x80)
            return 0;
        value = value << 6 | (at[i] & 0x3FU);
    }
    if (value < smallest[length] || value > 0x10FFFF || (value >= 0xD800 && value <= 0xDFFF))
        return 0;
    *character = value;
    return length;
}

uint32_t text_next(const char **at, const char *end)
{
    uint32_t character = (uint8_t)(*at)[0];
    size_t length = decode((const uint8_t *)*at, (size_t)(end - *at), &character);
    *at += length ? length : 1;
    return character;
}

bool text_is_utf8(const char *text, size_t length)
{
    uint32_t character;
    for (size_t at = 0, step; at < length; at += step) {
        step = decode((const uint8_t *)text + at, length - at, &character);
        if (step == 0)
            return false;
    }
    return true;
}

bool text_is_mostly_utf8(const char *text, size_t length)
{
    size_t stray = 0, sound = 0;
    uint32_t character;
    for (size_t at = 0, step; at < length; at += step ? step : 1) {
        step = decode((const uint8_t *)text + at, length - at, &character);
        stray += step == 0;
        sound += step > 1;
    }
    return stray <= sound;
}

void text_add_character(struct buffer *out, uint32_t character)
{
    static const uint8_t lead[] = {0x00, 0xC0, 0xE0, 0xF0};
    int following = (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);
    buffer_add_byte(out, (char)(lead[following] | character >> (6 * following)));
    while (following-- > 0)
        buffer_add_byte(out, (char)(0x80 | (character >> (6 * following) & 0x3F)));
}

void text_add_utf8(struct buffer *out, const char *text, size_t length)
{
    for (const char *end = text + length; text < end;)
        text_add_character(out, text_next(&text, end));
}

bool text_is_control(uint32_t character)
{
    bool turns_direction = (character >= 0x2028 && character <= 0x202E) ||
                           (character >= 0x2066 && character <= 0x2069);
    return character < 0x20 || (character >= 0x7F && character < 0xA0) || turns_direction;
}

void text_add_printable(struct buffer *out, const char *text, size_t length)
{
    for (const char *end = text + length; text < end;) {
        uint32_t character = text_next(&text, end);
        text_add_character(out, text_is_control(character) ? '?' : character);
    }
}

/* NULL on a system without C.UTF-8. */
static locale_t unicode_locale(void)
{
    static locale_t locale;
    if (!locale)
        locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    return locale;
}

int text_character_width(uint32_t character)
{
    if (character < 0x300 || !unicode_locale())
        return 1;
    locale_t previous = uselocale(unicode_locale());
    int width = wcwidth((wchar_t)character);
    uselocale(previous);
    return width < 0 ? 1 : width;
}

int text_width(const char *text)
{
    int width = 0;
    for (const char *end = text + strlen(text); text < end;)
        width += text_character_width(text_next(&text, end));
    return width;
}

static bool fits_in_name(uint32_t character)
{
    uint32_t lower = character | 0x20;
    if (character < 0x80)
        return character == '_' || (character >= '0' && character <= '9') ||
               (lower >= 'a' && lower <= 'z');
    if (character >= 0x300 && character <= 0x36F) /* an accent written apart from its letter */
        return true;
    return unicode_locale() ? iswalpha_l(character, unicode_locale()) : character >= 0xC0;
}

bool text_is_name(const char *text)
{
    const char *end = text + strlen(text);
    for (const char *at = text; at < end;)
        if (!fits_in_name(text_next(&at, end)))
            return false;
    return text < end;
}

void text_copy(char *out, size_t size, const char *text)
{
    size_t length = strnlen(text, size);
    if (length == size)
        for (length--; length > 0 && (text[length] & 0xC0) == 0x80;)
            length--;
    memcpy(out, text, length);
    out[length] = '\0';
}
