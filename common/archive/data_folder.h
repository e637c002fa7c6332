#ifndef COMMON_ARCHIVE_DATA_FOLDER_H
#define COMMON_ARCHIVE_DATA_FOLDER_H

#include <limits.h>

#include "common/base/error.h"

/* Creates the folder if need be, and holds it against frontals and imports until the process ends.
 */
bool data_folder_take(const char *path, char absolute[PATH_MAX], struct error *error);

#endif
