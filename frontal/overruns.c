#include "frontal/overruns.h"

#include <stdbool.h>

#include "common/base/memory.h"
#include "common/base/moment.h"

#define PAUSE_FIRST (10 * SECOND)
#define PAUSE_MAX (6 * HOUR)

struct overruns {
    uint64_t reported;
    int64_t pause, quiet_until;
};

struct overruns *overruns_create(size_t device_count)
{
    return memory_new(device_count, sizeof(struct overruns));
}

uint64_t overruns_to_report(struct overruns *overruns, size_t device, uint64_t total, int64_t now)
{
    struct overruns *own = &overruns[device];
    uint64_t fresh = total - own->reported;
    if (fresh == 0 || now < own->quiet_until)
        return 0;

    bool sustained = own->pause > 0 && now < own->quiet_until + own->pause;
    own->pause = sustained ? MIN(4 * own->pause, PAUSE_MAX) : PAUSE_FIRST;
    own->quiet_until = now + own->pause;
    own->reported = total;
    return fresh;
}
