/* Puts the end of the archive back into the rings, so that trends survive a restart. */
#ifndef FRONTAL_ARCHIVING_REFILL_H
#define FRONTAL_ARCHIVING_REFILL_H

#include "common/archive/archive.h"
#include "shm/segment.h"

/*
 * Before the segment opens. Vectors keep their numbers, so those that were not archived leave gaps.
 * `streams` has one for each device. False, with the cause, if some history could not be read.
 */
bool refill_rings(const char *folder, const struct definitions *definitions,
                  const struct segment *segment, struct archive_stream *const *streams,
                  struct error *error);

#endif
