/*
 * A converter has few steps, however many digits a law then gives each. Ranked, its values are
 * small integers again.
 */
#ifndef COMMON_ARCHIVE_CODEC_PALETTE_H
#define COMMON_ARCHIVE_CODEC_PALETTE_H

#include "common/vector/vector.h"

/*
 * Fills `palette` with the distinct values in rising order, and `ranks` with each value's place
 * there. Returns the palette's size, or 0 if most values are distinct.
 */
size_t palette_make(const uint64_t *values, size_t count, enum value_kind kind, uint64_t *palette,
                    uint64_t *ranks);

#endif
