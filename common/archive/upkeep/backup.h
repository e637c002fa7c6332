/* Copies a data folder. Read access to it is enough, and the frontal may be running. */
#ifndef COMMON_ARCHIVE_UPKEEP_BACKUP_H
#define COMMON_ARCHIVE_UPKEEP_BACKUP_H

#include "common/base/error.h"

/* `target` must not exist, or be an empty folder. It appears whole and synced, or not at all. */
bool backup_folder(const char *folder, const char *target, struct error *error);

#endif
