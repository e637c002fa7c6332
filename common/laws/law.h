/* Conversions from a raw reading to engineering units. Applying one is pure and never allocates. */
#ifndef COMMON_LAWS_LAW_H
#define COMMON_LAWS_LAW_H

#include <stdbool.h>
#include <stddef.h>

enum law_kind {
    LAW_SEGMENTS, /* polynomial and linear */
    LAW_TABLE,
    LAW_EXPONENTIAL,
    LAW_POWER, /* and sqrt */
    LAW_SENSOR,
};

/* Both ends belong to it. */
struct interval {
    double low, high;
};

struct law_segment {
    struct interval x;
    const double *coefficients; /* highest power first */
    size_t count;
};

struct law_point {
    double x, y;
};

struct law {
    const char *name;
    enum law_kind kind;
    bool has_inverse;     /* so it can take a cold junction */
    struct interval x, y; /* its validity; infinite unless stated */
    size_t count;         /* of segments or points */
    union {
        const struct law_segment *segments; /* rising. Where two meet, the lower one serves */
        const struct law_point *points;     /* at least two, by rising x */
        struct {
            double a, b, c;
        } exponential;
        struct {
            double c1, c2, c3, k;
        } power;
        const struct sensor *sensor;
    };
    struct {
        double a, b;
    } inverse;
};

/* The laws under one `laws` key. A zeroed set is empty. */
struct law_set {
    const struct law *laws; /* by name, as strcmp orders them */
    size_t count;
};

/* A finite number, or NaN outside the law's validity. */
double law_apply(const struct law *law, double x);

/*
 * The reading that a temperature gives, to add for a cold junction. NaN if the law has no inverse,
 * or outside a thermocouple's reference function.
 */
double law_inverse(const struct law *law, double temperature);

/*
 * Looks in `own`, then in `shared`, then among the built-in laws; either set may be NULL. Returns
 * NULL if there is no such law. Not for a real-time thread: it may have to tabulate the sensors.
 */
const struct law *law_find(const struct law_set *own, const struct law_set *shared,
                           const char *name);

/* Offers every name that law_find would find. */
struct nearest;
void law_offer_names(const struct law_set *own, const struct law_set *shared,
                     struct nearest *nearest);

#endif
