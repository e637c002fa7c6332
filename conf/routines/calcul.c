/*
 * The heat that the cooling water takes from a capsule, and the hottest of three thermocouples.
 *
 *     gcc -O2 -shared -fPIC -o calcul.so calcul.c -lm
 *
 * `v` holds the device's channels in their written order. A bad value is NaN, and so is each
 * computed channel until it is filled. For `precision: double`, take a double *.
 */
#include <math.h>

enum {
    T1,
    T2,
    T3,
    INLET,
    OUTLET,
    FLOW,
    HEAT,
    HOTTEST
};

#define WATER 4.186F /* kJ/(kg K) */

void calcul(const int *n, float *v)
{
    if (*n <= HOTTEST)
        return;

    /* In kW, from l/min. Arithmetic on a NaN gives a NaN, so a bad input makes a bad result. */
    v[HEAT] = WATER * v[FLOW] / 60 * (v[OUTLET] - v[INLET]);

    /* fmaxf passes over a NaN. The frontal marks such a result suspect. */
    v[HOTTEST] = fmaxf(v[T1], fmaxf(v[T2], v[T3]));
}
