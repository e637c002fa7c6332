/*
 * Solving a reference function at each scan would cost more than the rest of the chain, and the
 * published inverses are not exact enough. So the inverse is cut once into cubic pieces, which are
 * shortened until each is a hundred times closer than the 0.001 °C promised.
 */
#include "common/laws/sensor.h"

#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <stdint.h>

#include "common/laws/reference.h"

enum {
    PIECES_MAX = 250,
    BUCKETS = 256,
    CHECKS = 8 /* on each piece */
};

static const double TOLERANCE = 1e-5; /* °C */

/* The temperature as a cubic in (reading - start), lowest power first. */
struct piece {
    double start, c[4];
};

struct sensor {
    const struct reference *reference;
    double buckets_per_unit;
    uint8_t first_piece[BUCKETS + 1]; /* of each equal share of the readings */
    size_t count;
    struct piece pieces[PIECES_MAX + 2]; /* then the upper end, and a start never reached */
};

static struct sensor sensors[REFERENCE_COUNT];
static struct law laws[REFERENCE_COUNT];

static double evaluate(const struct reference_range *range, double t, double *slope)
{
    double value = 0;
    *slope = 0;
    for (size_t i = range->count; i-- > 0;) {
        *slope = *slope * t + value;
        value = value * t + range->c[i];
    }
    if (range->bump.height != 0) {
        double distance = t - range->bump.centre;
        double bump = range->bump.height * exp(range->bump.rate * distance * distance);
        value += bump;
        *slope += 2 * range->bump.rate * distance * bump;
    }
    return value;
}

static double piece_at(const struct piece *piece, double reading)
{
    double d = reading - piece->start;
    return piece->c[0] + piece->c[1] * d + (piece->c[2] + piece->c[3] * d) * (d * d);
}

/* Hermite's cubic: exact in value and slope at both ends. */
static struct piece piece_between(const struct reference_range *range, double start, double low,
                                  double high)
{
    double slope_low, slope_high;
    evaluate(range, low, &slope_low);
    double width = evaluate(range, high, &slope_high) - start;
    double mean = (high - low) / width, first = 1 / slope_low, last = 1 / slope_high;
    return (struct piece){start,
                          {low, first, (3 * mean - 2 * first - last) / width,
                           (first + last - 2 * mean) / (width * width)}};
}

static bool piece_fits(const struct piece *piece, const struct reference_range *range, double high)
{
    for (int i = 1; i < CHECKS; i++) {
        double slope, t = piece->c[0] + (high - piece->c[0]) * i / CHECKS;
        if (fabs(piece_at(piece, evaluate(range, t, &slope)) - t) > TOLERANCE)
            return false;
    }
    return true;
}

/*
 * Each piece starts where the one before ended, even across two ranges, whose functions miss each
 * other by up to 0.1 nV. Returns the reading at the range's end.
 */
static double add_range(struct sensor *sensor, const struct reference_range *range, double low,
                        double start)
{
    double slope, step = range->high - low;
    while (low < range->high) {
        /* A piece begins at 0 °C, so that no voltage reads as exactly that. */
        double high = fmin(low + step, low < 0 ? 0 : range->high);
        struct piece piece = piece_between(range, start, low, high);
        if (!piece_fits(&piece, range, high)) {
            step = (high - low) * 0.75;
            continue;
        }
        assert(sensor->count < PIECES_MAX);
        sensor->pieces[sensor->count++] = piece;
        start = evaluate(range, high, &slope);
        low = high;
        step *= 2;
    }
    return start;
}

static size_t bucket_of(const struct sensor *sensor, double reading)
{
    return (size_t)(int)((reading - sensor->pieces[0].start) * sensor->buckets_per_unit);
}

static void index_pieces(struct sensor *sensor)
{
    double width = sensor->pieces[sensor->count].start - sensor->pieces[0].start;
    sensor->buckets_per_unit = (BUCKETS - 1) / width;
    uint8_t piece = 0;
    for (size_t bucket = 0; bucket <= BUCKETS; bucket++) {
        while (piece < sensor->count && bucket_of(sensor, sensor->pieces[piece + 1].start) < bucket)
            piece++;
        sensor->first_piece[bucket] = piece;
    }
}

static void tabulate(struct sensor *sensor, const struct reference *reference)
{
    sensor->reference = reference;
    double low = fmax(reference->low, reference->usable_from - 1);
    double reading = sensor_reading(sensor, low);
    for (size_t i = 0; i < reference->range_count; i++) {
        reading = add_range(sensor, &reference->ranges[i], low, reading);
        low = reference->ranges[i].high;
    }
    sensor->pieces[sensor->count] = (struct piece){reading, {low}};
    sensor->pieces[sensor->count + 1].start = INFINITY;
    index_pieces(sensor);
}

static void tabulate_all(void)
{
    for (size_t i = 0; i < REFERENCE_COUNT; i++) {
        const struct reference *reference = &references[i];
        struct sensor *sensor = &sensors[i];
        tabulate(sensor, reference);
        laws[i] = (struct law){
            .name = reference->name,
            .kind = LAW_SENSOR,
            .x = {sensor_reading(sensor, reference->usable_from) - reference->rounding,
                  sensor->pieces[sensor->count].start + reference->rounding},
            .y = {-INFINITY, INFINITY},
            .sensor = sensor,
            .has_inverse = reference->is_thermocouple,
        };
    }
}

const struct law_set *sensor_laws(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    static const struct law_set set = {laws, REFERENCE_COUNT};
    pthread_once(&once, tabulate_all);
    return &set;
}

double sensor_temperature(const struct sensor *sensor, double reading)
{
    const struct piece *piece = sensor->pieces;
    if (reading <= piece->start)
        return piece->c[0];
    piece += sensor->first_piece[bucket_of(sensor, reading)];
    while (reading >= piece[1].start)
        piece++;
    return piece_at(piece, reading);
}

double sensor_reading(const struct sensor *sensor, double temperature)
{
    const struct reference *reference = sensor->reference;
    double slope;
    for (size_t i = 0; i < reference->range_count && temperature >= reference->low; i++)
        if (temperature <= reference->ranges[i].high)
            return evaluate(&reference->ranges[i], temperature, &slope);
    return NAN;
}
