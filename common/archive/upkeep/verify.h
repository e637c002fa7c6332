/* Looks for damage in a data folder. Read access is enough, and the frontal may be running. */
#ifndef COMMON_ARCHIVE_UPKEEP_VERIFY_H
#define COMMON_ARCHIVE_UPKEEP_VERIFY_H

#include "common/archive/rows.h"

struct fault {
    const char *text;
    const char *device;            /* NULL unless vectors of a known device cannot be read */
    int64_t first_time, last_time; /* of those */
};

/* Zeroed, it is empty and ready. */
struct verdict {
    uint64_t blocks, vectors; /* that are sound */
    struct fault *faults;
    size_t fault_count, capacity;
    struct arena arena;
};

/* Checks the structure of each file, and decodes every block. False if there is no archive. */
bool verify_folder(const char *folder, struct verdict *verdict, struct error *error);
void verdict_free(struct verdict *verdict);

#endif
