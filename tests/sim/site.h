/* Every line and head of the definitions, being played. */
#ifndef TESTS_SIM_SITE_H
#define TESTS_SIM_SITE_H

#include "tests/sim/heads/station.h"

struct site;

/* Nothing is open until site_open. */
struct site *site_create(const struct definitions *definitions, struct source *source,
                         struct loop *loop, struct error *error);
void site_destroy(struct site *site);

/* From HEAD=PORT: plays the head's serial line on that port and not on a pty. Keeps the text. */
bool site_use_serial(struct site *site, const char *assignment, struct error *error);

/* TCP lines listen on `address`, or on loopback if that is NULL. */
bool site_open(struct site *site, const char *address, struct error *error);

/* HEAD:KIND[=ARGUMENT][:TIMES] */
bool site_set_fault(struct site *site, const char *text, struct error *error);

/* HEAD:KIND; HEAD for all of a head's and its line's; or "" for every fault. */
bool site_clear_faults(struct site *site, const char *text, struct error *error);

#endif
