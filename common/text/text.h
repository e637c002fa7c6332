/* UTF-8 text, whatever the locale. */
#ifndef COMMON_TEXT_TEXT_H
#define COMMON_TEXT_TEXT_H

#include <stdbool.h>
#include <stdint.h>

#include "common/base/buffer.h"

/* The character at `*at`, which moves past it. A byte that is not UTF-8 is taken as Latin-1. */
uint32_t text_next(const char **at, const char *end);
bool text_is_utf8(const char *text, size_t length);

/* Whether its stray bytes, if any, are no more than its well-formed characters beyond ASCII. */
bool text_is_mostly_utf8(const char *text, size_t length);
void text_add_character(struct buffer *out, uint32_t character);

/* Appends any bytes as valid UTF-8. */
void text_add_utf8(struct buffer *out, const char *text, size_t length);

/* Whether a terminal would obey the character instead of showing it. */
bool text_is_control(uint32_t character);

/* As text_add_utf8, with '?' in place of control characters. */
void text_add_printable(struct buffer *out, const char *text, size_t length);

/* Columns on a terminal. */
int text_character_width(uint32_t character);
int text_width(const char *text);

/* Letters of any alphabet, digits and '_', and at least one of them. */
bool text_is_name(const char *text);

/* Copies what fits in `size` bytes with a NUL, without cutting a character. */
void text_copy(char *out, size_t size, const char *text);

static inline const char *text_plural(uint64_t count)
{
    return count == 1 ? "" : "s";
}

#endif
