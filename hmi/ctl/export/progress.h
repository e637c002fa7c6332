/* A line on stderr that says how far a long export is. */
#ifndef HMI_CTL_EXPORT_PROGRESS_H
#define HMI_CTL_EXPORT_PROGRESS_H

#include <stdbool.h>
#include <stdint.h>

struct progress {
    const char *device;
    int64_t due;
    bool shown;
};

/* It stays silent unless stderr is a terminal, and the rows go elsewhere. */
struct progress progress_start(const char *device, bool rows_on_terminal);

/* `done` is from 0 to 1. */
void progress_update(struct progress *progress, double done, uint64_t vectors);

/* Before anything else is said, and at the end. */
void progress_erase(struct progress *progress);

#endif
