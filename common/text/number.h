/* The project's one number printer and its parsers. No program sets LC_NUMERIC. */
#ifndef COMMON_TEXT_NUMBER_H
#define COMMON_TEXT_NUMBER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    NUMBER_SIZE = 32
};

/*
 * The fewest digits that read back to the same value, or "nan", "inf" or "-inf". An exponent
 * appears below 1e-7 and from 1e21. Each returns the length, and ends the text with a NUL.
 */
size_t number_print(char out[NUMBER_SIZE], double value);
size_t number_print_float(char out[NUMBER_SIZE], float value);
size_t number_print_signed(char out[NUMBER_SIZE], int64_t value);
size_t number_print_unsigned(char out[NUMBER_SIZE], uint64_t value);

/* A whole number with its sign apart, so that both int64 and uint64 fit. */
struct whole_number {
    uint64_t magnitude;
    bool negative, hexadecimal;
};

/* Decimal, whatever its leading zeros, or hexadecimal after 0x. All of `text` must be used. */
bool number_parse_whole(const char *text, struct whole_number *value);
bool number_parse_integer(const char *text, int64_t *value);

/* A whole number as above, or a finite one with a point or an exponent. */
bool number_parse(const char *text, double *value);

/* The number in a text such as "1.5 s", which is not negative. Returns its unit, or NULL. */
const char *number_parse_before_unit(const char *text, double *value);

#endif
