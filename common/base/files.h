#ifndef COMMON_BASE_FILES_H
#define COMMON_BASE_FILES_H

#include "common/base/buffer.h"
#include "common/base/error.h"

/* Appends the file to `content`, stopping once that is longer than `limit`. */
bool files_read(const char *path, size_t limit, struct buffer *content, struct error *error);

/* Creates a folder and its missing parents. Returns 0, or the errno that prevented it. */
int files_make_folder(const char *path);

#endif
