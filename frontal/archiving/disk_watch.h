/* What to tell the operators about the archive's disk, and when. Pure: the caller journals it. */
#ifndef FRONTAL_ARCHIVING_DISK_WATCH_H
#define FRONTAL_ARCHIVING_DISK_WATCH_H

#include <stdint.h>

#include "common/base/error.h"

/* What the storing thread last saw. */
struct disk_state {
    struct error failure; /* "" while the disk takes writes */
    int64_t busy_since;   /* NEVER between two writes */
    uint64_t free, size;  /* bytes of the file system; both 0 if unknown */
};

typedef void disk_reporter(const char *code, const char *text, void *context);

/* Set the first three, and zero the rest. */
struct disk_watch {
    disk_reporter *report;
    void *context;
    uint64_t low_space; /* 0 to go by the disk's size */

    struct error notice; /* what stands now, for the status; "" while all is well */
    bool in_trouble, low;
    int64_t troubled_at, next_loss_report;
    uint64_t lost_reported;
};

/* `lost` counts vectors since the start. At the `last` call, no loss stays unreported. */
void disk_watch_step(struct disk_watch *watch, const struct disk_state *disk, uint64_t lost,
                     int64_t now, bool last);

#endif
