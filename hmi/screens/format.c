#include "hmi/screens/format.h"

#include <math.h>
#include <stdio.h>

#include "common/base/moment.h"
#include "hmi/screens/widgets/draw.h"

/* From here on, fixed notation would print digits that a double does not have. */
#define FIXED_LIMIT 1e15

static bool is_bad(const struct layout *layout, const struct vector *vector, size_t channel)
{
    return mark_quality(vector_marks(layout, vector)[channel]) == QUALITY_BAD;
}

double format_number_of(const struct layout *layout, const struct vector *vector, size_t channel)
{
    const struct column *column = &layout->columns[channel];
    const union cell *cell = &vector->cells[column->cell];
    if (column->kind == VALUE_TEXT || is_bad(layout, vector, channel))
        return NAN;
    if (column->kind == VALUE_SIGNED)
        return (double)cell->integer;
    return column->kind == VALUE_UNSIGNED ? (double)cell->bits : cell->real;
}

static bool print_fixed(struct value_text *value, double number, int decimals)
{
    if (decimals < 0 || !(fabs(number) < FIXED_LIMIT))
        return false;
    bool rounds_to_zero = fabs(number) * pow(10, decimals) <= 0.5; /* never -0.00 */
    snprintf(value->text, sizeof value->text, "%.*f", decimals, rounds_to_zero ? 0 : number);
    return true;
}

struct value_text format_value(const struct layout *layout, const struct vector *vector,
                               size_t channel, int decimals)
{
    struct value_text value = {"---"};
    if (!is_bad(layout, vector, channel) &&
        !print_fixed(&value, format_number_of(layout, vector, channel), decimals))
        vector_print(layout, vector, channel, value.text);
    return value;
}

struct value_text format_bound(double number, int decimals)
{
    struct value_text value;
    if (!print_fixed(&value, number, decimals))
        snprintf(value.text, sizeof value.text, "%.7g", number);
    return value;
}

struct duration_text format_age(int64_t age)
{
    if (age < SECOND)
        return (struct duration_text){"<1s"};
    int64_t unit = age < 2 * MINUTE ? SECOND : age < 2 * HOUR ? MINUTE : age < 2 * DAY ? HOUR : DAY;
    return duration_text(moment_floor(age, unit));
}

unsigned format_style(enum quality quality)
{
    if (quality == QUALITY_GOOD)
        return STYLE_PLAIN;
    return quality == QUALITY_BAD ? STYLE_FAULT : STYLE_WARNING;
}
