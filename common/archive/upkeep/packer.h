/* Remembers each device's recent rows, which have no index, and merges them into blocks. */
#ifndef COMMON_ARCHIVE_UPKEEP_PACKER_H
#define COMMON_ARCHIVE_UPKEEP_PACKER_H

#include "common/archive/database.h"

struct packer;

/* A device's recent rows, oldest first. */
struct backlog;

struct packer *packer_create(struct database *database);
void packer_destroy(struct packer *packer);

/* An empty backlog, which is the packer's. The name is for messages and is not copied. */
struct backlog *packer_add(struct packer *packer, const char *device);

/* How many vectors must wait before a block is due. Until this is said, one is enough. */
void backlog_set_due(struct backlog *backlog, size_t vectors);

/* Notes a committed row. */
void backlog_add(struct backlog *backlog, int64_t id, size_t vectors);

/* Makes every row that waits due. */
void packer_hurry(struct packer *packer);
bool packer_is_hurried(const struct packer *packer);

/* Empties every backlog. */
void packer_forget_rows(struct packer *packer);

/*
 * Packs the blocks that are due: one at least, then more until the monotonic
 * `deadline`. A damaged row is set aside and described in `damage`, which is not a failure.
 */
bool packer_run(struct packer *packer, int64_t deadline, struct error *damage, struct error *error);

#endif
