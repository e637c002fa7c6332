/* The names by which an instance's shared memory and queues are found. */
#ifndef SHM_INSTANCE_H
#define SHM_INSTANCE_H

#include "common/base/error.h"

enum {
    INSTANCE_LENGTH_MAX = 100
};

struct instance {
    char name[INSTANCE_LENGTH_MAX + 1];
    /* Of the shared memory and of the request queue. A client's queue adds ':' and a suffix. */
    char path[INSTANCE_LENGTH_MAX + 16];
};

bool instance_set(struct instance *instance, const char *name, struct error *error);

/* Whether a living frontal holds the shared memory that `fd` is open on. */
bool instance_is_held(int fd);

#endif
