/* The path of --output, with fields for a time and for the device. */
#ifndef HMI_CTL_EXPORT_PATTERN_H
#define HMI_CTL_EXPORT_PATTERN_H

#include "common/base/buffer.h"
#include "common/text/zone.h"

#define PATTERN_DEVICE "{device}"

bool pattern_check(const char *pattern, struct error *error);

/*
 * Appends the path that a checked pattern gives, and makes its folders from the first field on.
 * Those before must exist: one that is missing may be a disk that is not mounted.
 */
bool pattern_prepare(const char *pattern, const char *device, struct zone *zone, int64_t time,
                     struct buffer *path, struct error *error);

#endif
