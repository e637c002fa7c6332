#include "hmi/ctl/export/progress.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "common/base/moment.h"

#define PAUSE (500 * MILLISECOND)
#define ERASE_LINE "\r\033[K"

struct progress progress_start(const char *device, bool rows_on_terminal)
{
    bool wanted = !rows_on_terminal && isatty(STDERR_FILENO);
    return (struct progress){.device = device, .due = wanted ? moment_monotonic() + PAUSE : NEVER};
}

void progress_update(struct progress *progress, double done, uint64_t vectors)
{
    if (progress->due == NEVER || moment_monotonic() < progress->due)
        return;
    fprintf(stderr, ERASE_LINE "%s: %d%%, %" PRIu64 " vectors", progress->device, (int)(100 * done),
            vectors);
    progress->shown = true;
    progress->due = moment_monotonic() + PAUSE;
}

void progress_erase(struct progress *progress)
{
    if (progress->shown)
        fputs(ERASE_LINE, stderr);
    progress->shown = false;
}
