/* Builds the frontal and starts its threads; stops them in order. */
#ifndef FRONTAL_LIFECYCLE_H
#define FRONTAL_LIFECYCLE_H

#include "frontal/frontal.h"

struct launch {
    struct instance instance;
    const char *data_folder;
    bool require_realtime;
};

/* `frontal` is zeroed but for its definitions. Whatever the result, call lifecycle_stop. */
bool lifecycle_start(struct frontal *frontal, const struct launch *launch, struct error *error);

/* Takes under two seconds. False if something could not be put on disk. */
bool lifecycle_stop(struct frontal *frontal, struct error *error);

#endif
