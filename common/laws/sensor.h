/* The built-in laws: each reference function, and its inverse as a table of cubics. */
#ifndef COMMON_LAWS_SENSOR_H
#define COMMON_LAWS_SENSOR_H

#include "common/laws/law.h"

/* The first call tabulates them. Any thread may call it. */
const struct law_set *sensor_laws(void);

/* In °C, for a reading within the law's `x`. */
double sensor_temperature(const struct sensor *sensor, double reading);

/* The reference function itself; NaN outside it. */
double sensor_reading(const struct sensor *sensor, double temperature);

#endif
