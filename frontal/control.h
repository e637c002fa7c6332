/* Starts and stops devices, and remembers which ones an operator stopped. One thread at a time. */
#ifndef FRONTAL_CONTROL_H
#define FRONTAL_CONTROL_H

#include "frontal/frontal.h"

/* Starts the devices that start with the frontal, unless an operator had stopped them. */
bool control_autostart(struct frontal *frontal, struct error *error);

/* Returns once it has taken effect. False if it did, but will not outlast the frontal. */
bool control_set_running(struct frontal *frontal, const struct device *device, bool running,
                         const char *user, struct error *error);

#endif
