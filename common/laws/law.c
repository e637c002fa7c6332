#include "common/laws/law.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/laws/sensor.h"
#include "common/text/nearest.h"

static bool holds(struct interval interval, double value)
{
    return value >= interval.low && value <= interval.high;
}

static double apply_segments(const struct law *law, double x)
{
    size_t first = 0, last = law->count - 1;
    while (first < last) {
        size_t middle = (first + last) / 2;
        if (x > law->segments[middle].x.high)
            first = middle + 1;
        else
            last = middle;
    }
    const struct law_segment *segment = &law->segments[first];
    if (!holds(segment->x, x))
        return NAN;

    double y = segment->coefficients[0];
    for (size_t i = 1; i < segment->count; i++)
        y = y * x + segment->coefficients[i];
    return y;
}

static double apply_table(const struct law *law, double x)
{
    const struct law_point *low = law->points, *high = &law->points[law->count - 1];
    if (x < low->x || x > high->x)
        return NAN;
    while (high - low > 1) {
        const struct law_point *middle = low + (high - low) / 2;
        if (x >= middle->x)
            low = middle;
        else
            high = middle;
    }
    /* A calibration point gives its own value, with no rounding. */
    if (x == high->x)
        return high->y;
    return low->y + (high->y - low->y) * (x - low->x) / (high->x - low->x);
}

static double apply_power(const struct law *law, double x)
{
    double base = law->power.k * x;
    if (base < 0)
        return NAN;
    return law->power.c1 * (law->power.c2 == 0.5 ? sqrt(base) : pow(base, law->power.c2)) +
           law->power.c3;
}

static double apply(const struct law *law, double x)
{
    switch (law->kind) {
    case LAW_SEGMENTS:
        return apply_segments(law, x);
    case LAW_TABLE:
        return apply_table(law, x);
    case LAW_EXPONENTIAL:
        return exp(law->exponential.a * x + law->exponential.b) + law->exponential.c;
    case LAW_POWER:
        return apply_power(law, x);
    case LAW_SENSOR:
        return sensor_temperature(law->sensor, x);
    }
    return NAN;
}

double law_apply(const struct law *law, double x)
{
    if (!isfinite(x) || !holds(law->x, x))
        return NAN;
    double y = apply(law, x);
    return isfinite(y) && holds(law->y, y) ? y : NAN;
}

double law_inverse(const struct law *law, double temperature)
{
    if (!law->has_inverse)
        return NAN;
    if (law->kind == LAW_SENSOR)
        return sensor_reading(law->sensor, temperature);
    return law->inverse.a * temperature + law->inverse.b;
}

static int compare_name(const void *name, const void *law)
{
    return strcmp(name, ((const struct law *)law)->name);
}

static const struct law *find_in(const struct law_set *set, const char *name)
{
    if (!set || set->count == 0)
        return NULL;
    return bsearch(name, set->laws, set->count, sizeof *set->laws, compare_name);
}

const struct law *law_find(const struct law_set *own, const struct law_set *shared,
                           const char *name)
{
    const struct law *law = find_in(own, name);
    if (!law)
        law = find_in(shared, name);
    /* Built-in names are keywords, and take any letter case. */
    for (size_t i = 0; !law && i < sensor_laws()->count; i++)
        if (strcasecmp(sensor_laws()->laws[i].name, name) == 0)
            law = &sensor_laws()->laws[i];
    return law;
}

static void offer_names(const struct law_set *set, struct nearest *nearest)
{
    for (size_t i = 0; set && i < set->count; i++)
        nearest_offer(nearest, set->laws[i].name);
}

void law_offer_names(const struct law_set *own, const struct law_set *shared,
                     struct nearest *nearest)
{
    offer_names(own, nearest);
    offer_names(shared, nearest);
    offer_names(sensor_laws(), nearest);
}
