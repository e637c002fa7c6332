#include "frontal/protocols/owed.h"

#include <string.h>

static void drop_first(struct owed *owed, size_t count)
{
    owed->count -= count;
    memmove(owed->runs, owed->runs + count, owed->count * sizeof *owed->runs);
}

static bool fits(struct shape asked, struct shape reply)
{
    return asked.function == reply.function &&
           (asked.size == reply.size || reply.size == OWED_ANY_SIZE);
}

static size_t find(const struct owed *owed, struct shape shape)
{
    size_t i = 0;
    while (i < owed->count && !fits(owed->runs[i].shape, shape))
        i++;
    return i;
}

void owed_add(struct owed *owed, struct shape shape, int64_t expiry)
{
    if (owed->count == 0 || !fits(owed->runs[owed->count - 1].shape, shape)) {
        if (owed->count == OWED_RUNS)
            drop_first(owed, 1);
        owed->runs[owed->count++] = (struct owed_run){.shape = shape};
    }
    owed->runs[owed->count - 1].count++;
    owed->runs[owed->count - 1].expiry = expiry;
}

bool owed_holds(struct owed *owed, struct shape shape, int64_t now)
{
    while (owed->count > 0 && owed->runs[0].expiry <= now)
        drop_first(owed, 1);
    return find(owed, shape) < owed->count;
}

bool owed_settle(struct owed *owed, struct shape shape)
{
    size_t oldest = find(owed, shape);
    if (oldest == owed->count)
        return false;
    drop_first(owed, oldest + (--owed->runs[oldest].count == 0));
    return true;
}
