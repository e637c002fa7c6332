/* Numbers of bytes, as people write them. */
#ifndef COMMON_TEXT_SIZE_H
#define COMMON_TEXT_SIZE_H

#include <stdbool.h>
#include <stdint.h>

#define SIZE_UNITS "kB, MB, GB, TB, KiB, MiB, GiB or TiB"

/* A number and its unit, such as 500MB or "1.5 GiB". */
bool size_parse(const char *text, uint64_t *size);

/* Text returned by value, for use within one expression: size_text(bytes).text */
struct size_text {
    char text[24];
};

/* To about three digits. */
struct size_text size_text(uint64_t size);

#endif
