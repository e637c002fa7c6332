/* Lays the definitions out in shared memory: the header, the catalogue, and room for the rings. */
#ifndef SHM_CATALOGUE_H
#define SHM_CATALOGUE_H

#include "common/definitions/definitions.h"
#include "shm/layout.h"

size_t catalogue_size(const struct definitions *definitions, const char *data_folder);

/* `header` is the start of catalogue_size zeroed bytes. */
void catalogue_write(struct shm_header *header, const struct definitions *definitions,
                     const char *data_folder);

/* About how many bytes a frontal locks in memory with these definitions. */
size_t catalogue_locked_memory(const struct definitions *definitions);

#endif
