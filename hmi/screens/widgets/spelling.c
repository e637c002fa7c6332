#include "hmi/screens/widgets/spelling.h"

#include <ctype.h>
#include <langinfo.h>
#include <stdio.h>
#include <string.h>
#include <wctype.h>

#include "common/base/memory.h"
#include "common/text/text.h"

/* The signs that units are written with. */
static const struct sign {
    uint32_t character;
    struct spelling ascii;
} signs[] = {
    {0xA0, {L" ", 1}},    {0xB0, {L"deg", 3}},   {0xB1, {L"+-", 2}}, {0xB2, {L"2", 1}},
    {0xB3, {L"3", 1}},    {0xB5, {L"u", 1}},     {0xB7, {L".", 1}},  {0x3BC, {L"u", 1}},
    {0x3A9, {L"ohm", 3}}, {0x2126, {L"ohm", 3}},
};

bool spelling_is_unicode(void)
{
    return strcmp(nl_langinfo(CODESET), "UTF-8") == 0;
}

static uint32_t without_accent(uint32_t character)
{
    static const char latin[] = "AAAAAAACEEEEIIIIDNOOOOOxOUUUUYTsaaaaaaaceeeeiiiidnooooo/ouuuuyty";
    return character >= 0xC0 && character <= 0xFF ? (uint32_t)latin[character - 0xC0] : character;
}

/* Terminals disagree on the width of what these join or restyle. */
static bool is_invisible(uint32_t character)
{
    return (character >= 0x200B && character <= 0x200F) ||
           (character >= 0xFE00 && character <= 0xFE0F) || character == 0xFEFF;
}

struct spelling spelling_of(uint32_t character)
{
    if (text_is_control(character))
        return (struct spelling){L"?", 1};
    if (is_invisible(character))
        return (struct spelling){L"", 0};

    int width = wcwidth((wchar_t)character);
    if (width >= 0 && (wctob(character) != EOF || spelling_is_unicode()))
        return (struct spelling){{(wchar_t)character}, width};

    for (size_t i = 0; i < COUNT_OF(signs); i++)
        if (signs[i].character == character)
            return signs[i].ascii;
    if (text_character_width(character) == 0)
        return (struct spelling){L"", 0};
    uint32_t letter = without_accent(character);
    return (struct spelling){{letter < 0x80 ? (wchar_t)letter : L'?'}, 1};
}

/* The next letter as searches see it, or 0 at the end. */
static uint32_t next_letter(const char **at)
{
    while (**at) {
        uint32_t character = text_next(at, *at + strnlen(*at, 4));
        if (text_character_width(character) > 0)
            return towlower(without_accent(character));
    }
    return 0;
}

static bool starts_with(const char *text, const char *part)
{
    for (uint32_t letter; (letter = next_letter(&part)) != 0;)
        if (next_letter(&text) != letter)
            return false;
    return true;
}

bool spelling_contains(const char *text, const char *part)
{
    while (!starts_with(text, part))
        if (!next_letter(&text))
            return false;
    return true;
}

int spelling_compare(const char *first, const char *second)
{
    for (;;) {
        if (isdigit((unsigned char)*first) && isdigit((unsigned char)*second)) {
            size_t first_digits = strspn(first, "0123456789");
            size_t second_digits = strspn(second, "0123456789");
            if (first_digits != second_digits)
                return first_digits < second_digits ? -1 : 1;
        }
        uint32_t one = next_letter(&first), other = next_letter(&second);
        if (one != other || one == 0)
            return (int)one - (int)other;
    }
}
