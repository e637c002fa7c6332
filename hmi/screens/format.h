/* Values, ages and qualities as every screen shows them. */
#ifndef HMI_SCREENS_FORMAT_H
#define HMI_SCREENS_FORMAT_H

#include "common/text/duration.h"
#include "common/vector/vector.h"

/* For pictures and sorting. NaN for a bad value or a text. */
double format_number_of(const struct layout *layout, const struct vector *vector, size_t channel);

struct value_text {
    char text[VALUE_TEXT_MAX + 1];
};

/* With that many decimals, or as many as it needs for -1. A bad value is "---". */
struct value_text format_value(const struct layout *layout, const struct vector *vector,
                               size_t channel, int decimals);

/* An end of a scale: with that many decimals, or rounded to seven digits for -1. */
struct value_text format_bound(double number, int decimals);

/* In whole units, so that it changes once a second at most. */
struct duration_text format_age(int64_t age);

unsigned format_style(enum quality quality);

#endif
