/*
 * Where an export goes: stdout, or a file that appears whole or not at all. A file is written
 * without a name, staged under a temporary one once it is on disk, and then renamed.
 */
#ifndef HMI_CTL_EXPORT_OUTPUT_H
#define HMI_CTL_EXPORT_OUTPUT_H

#include <stddef.h>

#include "common/base/error.h"

struct output;

/*
 * `path` is NULL for stdout. `tag` goes into the temporary name: no other writer may be using it,
 * and what an earlier one left under it is removed.
 */
struct output *output_open(const char *path, const char *tag, struct error *error);

/* Removes a file that was not staged. */
void output_close(struct output *output);

/* Absolute, and past any symbolic link. NULL for stdout. */
const char *output_path(const struct output *output);

bool output_write(const struct output *output, const void *bytes, size_t size, struct error *error);

/* Puts all that was written on stable storage, where there is any. */
bool output_sync(const struct output *output, struct error *error);

/* The same for a name in its folder. */
bool output_sync_name(const char *path, struct error *error);

/*
 * Gives the synced file a temporary name, which it returns: `preferred` if that is not NULL and on
 * the same file system, else a hidden one beside its path. NULL on failure.
 */
const char *output_stage(struct output *output, const char *preferred, struct error *error);

/* Stages the synced file and renames it over whatever has its path. */
bool output_replace(struct output *output, struct error *error);

/* Renames a staged file to `path`, or if that is taken to NAME_002.EXT and so on. */
bool output_deliver(const char *staged, const char *path, struct error *error);

#endif
