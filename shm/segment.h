/* The publishing side of an instance's shared memory. */
#ifndef SHM_SEGMENT_H
#define SHM_SEGMENT_H

#include "common/definitions/definitions.h"
#include "shm/instance.h"
#include "shm/slot.h"

struct segment;

/*
 * Takes the instance, unless a living frontal has it, and lays the definitions out. What a killed
 * frontal left is replaced. Clients see nothing before segment_open.
 */
struct segment *segment_create(const struct instance *instance,
                               const struct definitions *definitions, const char *data_folder,
                               struct error *error);

/* Removes its name. The memory stays mapped, and the instance held, until the process ends. */
void segment_withdraw(struct segment *segment);

struct shm_header *segment_header(const struct segment *segment);
struct shm_line *segment_line(const struct segment *segment, size_t index);
struct shm_head *segment_head(const struct segment *segment, size_t index);
struct shm_device *segment_device(const struct segment *segment, size_t index);
struct ring segment_ring(const struct segment *segment, const struct device *device);

/* Before segment_open: the device's sequence numbers go on after `last_seq`. */
void segment_resume(struct segment *segment, const struct device *device, uint64_t last_seq);
void segment_open(struct segment *segment);

/* These two never wait and never allocate. Each is called by one thread only. */
void segment_publish(struct segment *segment, const struct device *device,
                     const struct vector *vector);
void segment_trace(struct segment *segment, const struct line *line, bool sent,
                   const uint8_t *bytes, size_t size);

#endif
