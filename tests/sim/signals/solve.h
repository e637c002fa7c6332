/* A law backwards: the reading that a sensor must give for the frontal to show a value. Pure. */
#ifndef TESTS_SIM_SIGNALS_SOLVE_H
#define TESTS_SIM_SIGNALS_SOLVE_H

#include "common/laws/law.h"

/* NaN if no valid reading gives `y`. Of several, the lowest one that is not negative is preferred.
 */
double solve_law(const struct law *law, double y);

#endif
