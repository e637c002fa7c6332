/* Takes events from any thread, and writes them to the log and to disk. */
#ifndef FRONTAL_THREADS_JOURNAL_H
#define FRONTAL_THREADS_JOURNAL_H

#include "common/archive/journal_file.h"
#include "frontal/frontal.h"

enum {
    JOURNAL_TEXT_SIZE = 512
};

struct journal *journal_create(struct frontal *frontal, const char *folder, struct error *error);
void *journal_run(void *journal);

/*
 * Copies an entry into a fixed queue: no allocation, no I/O and no waiting. What does not fit is
 * counted. `about` gives the code, and any of device, head, user, channel, value and time.
 */
__attribute__((format(printf, 3, 4))) void
journal_post(struct journal *journal, struct journal_entry about, const char *format, ...);

/* Waits until what was posted is on disk, or until the monotonic `deadline`. */
void journal_flush(struct journal *journal, int64_t deadline);

/* The thread writes what is left, and ends. */
void journal_quit(struct journal *journal);

#endif
