/* Adds a replay's vectors to the archive, but none at a time for which it has one already. */
#ifndef HMI_CTL_REPLAY_IMPORT_H
#define HMI_CTL_REPLAY_IMPORT_H

#include "common/base/error.h"
#include "common/definitions/definitions.h"

struct import;

/* Holds the data folder, as a frontal does, until the process ends. */
struct import *import_open(const char *folder, const struct device *device, struct error *error);
void import_close(struct import *import);

uint64_t import_last_seq(const struct import *import);

/* Vectors come in time order. */
bool import_add(struct import *import, const struct vector *vector, struct error *error);

/* Stores the rest. It also fails if vectors were left out for different ones at the same times. */
bool import_finish(struct import *import, struct error *error);

#endif
