#ifndef COMMON_TEXT_DURATION_H
#define COMMON_TEXT_DURATION_H

#include <stdbool.h>
#include <stdint.h>

#define DURATION_UNITS "us, ms, s, min, h or d"

/* A number and its unit, such as 250ms, 1.5s or "10 min". */
bool duration_parse(const char *text, int64_t *duration);

/* Text returned by value, for use within one expression: duration_text(period).text */
struct duration_text {
    char text[40];
};

/* Exactly, in the form that duration_parse reads. */
struct duration_text duration_text(int64_t duration);

/* To about three digits, for ages and reply times. */
struct duration_text duration_rounded(int64_t duration);

#endif
