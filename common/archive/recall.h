/* Reads back the last vectors of many devices in one pass, with the channels they have now. */
#ifndef COMMON_ARCHIVE_RECALL_H
#define COMMON_ARCHIVE_RECALL_H

#include "common/base/error.h"
#include "common/vector/vector.h"

struct recall_wish {
    const char *device;
    const struct layout *layout;
    uint64_t first_seq, last_seq;
};

typedef void recall_visitor(size_t wish, const struct vector *vector, void *context);

/*
 * Visits what the archive has of each wish, in no order. A channel that the vector did not have,
 * under that name and unit, is bad. Damaged blocks are left out, and described in `damage`.
 */
bool recall_vectors(const char *folder, const struct recall_wish *wishes, size_t count,
                    recall_visitor *visit, void *context, struct error *damage,
                    struct error *error);

#endif
