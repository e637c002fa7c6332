/* Commands that set and clear faults while the simulator runs, one a line. */
#ifndef TESTS_SIM_CONTROL_H
#define TESTS_SIM_CONTROL_H

#include "tests/sim/site.h"

struct control;

/* Reads the FIFO at `path`, made if missing and then removed at the end; with NULL, stdin. */
struct control *control_create(struct loop *loop, struct site *site, const char *path,
                               struct error *error);
void control_destroy(struct control *control);

#endif
