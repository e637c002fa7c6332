/* Takes the vectors to be archived out of the rings, and queues them, encoded. */
#ifndef FRONTAL_ARCHIVING_COLLECTOR_H
#define FRONTAL_ARCHIVING_COLLECTOR_H

#include "frontal/archiving/batch_queue.h"
#include "shm/segment.h"

struct collector;

/* `streams` has one for each device. Nothing is copied. */
struct collector *collector_create(const struct definitions *definitions,
                                   const struct segment *segment,
                                   struct archive_stream *const *streams,
                                   struct batch_queue *queue);

/* Takes what is new. Returns how many vectors were lost, to a full queue or an overtaken ring. */
uint64_t collector_run(struct collector *collector);

#endif
