/*
 * How far a named job has exported one device, by sequence number, which no step of the clock
 * moves.
 *
 * A file is staged, then the cursor moves and names it, then the file is renamed into place. A
 * crash before the cursor moves leaves no trace. After it, the next run finds the file either still
 * staged, and delivers it, or gone from there, and so delivered, wherever it has been moved since.
 */
#ifndef HMI_CTL_EXPORT_CURSOR_H
#define HMI_CTL_EXPORT_CURSOR_H

#include <stdint.h>

#include "hmi/ctl/export/output.h"

/* The exported vector with the highest number; all zero before the first. */
struct cursor_place {
    uint64_t seq;
    int64_t time;
};

struct cursor;

/* Waits for any other run of the job on this device, and keeps them out until it is closed. */
struct cursor *cursor_open(const char *folder, const char *job, const char *device,
                           struct error *error);
void cursor_close(struct cursor *cursor);

const char *cursor_path(const struct cursor *cursor);
struct cursor_place cursor_place(const struct cursor *cursor);

/* For output_open. */
const char *cursor_tag(const struct cursor *cursor);

/*
 * Delivers the file that an interrupted run left staged, if there is one: to the path that it was
 * meant for, or failing that to `other_path` unless that is NULL.
 */
bool cursor_resume(struct cursor *cursor, const char *other_path, struct error *error);

/* Moves past what the synced `output` holds, and delivers it if it is a file. */
bool cursor_advance(struct cursor *cursor, struct cursor_place place, struct output *output,
                    struct error *error);

#endif
