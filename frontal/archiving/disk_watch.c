#include "frontal/archiving/disk_watch.h"

#include <inttypes.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/text/size.h"
#include "common/text/text.h"

#define STALLED (3 * SECOND)
/* A nearly full disk takes one write and refuses the next. */
#define STEADY SECOND
#define LOSS_REPORT_PERIOD MINUTE
#define USUAL_LOW_SPACE UINT64_C(1000000000)

static void watch_space(struct disk_watch *watch, const struct disk_state *disk)
{
    uint64_t least = watch->low_space ? watch->low_space : MIN(disk->size / 10, USUAL_LOW_SPACE);
    bool low = disk->size > 0 && disk->free < (watch->low ? least + least / 10 : least);
    struct error text;
    error_set(&text, "%s%s free on the archive's disk%s", low ? "only " : "",
              size_text(disk->free).text, low ? "; make room, or set frontal.retention" : "");
    if (low != watch->low)
        watch->report(low ? "low_space" : "space_back", text.text, watch->context);
    watch->low = low;
    if (!watch->in_trouble)
        error_set(&watch->notice, "%s", low ? text.text : "");
}

static void watch_writes(struct disk_watch *watch, const struct disk_state *disk, int64_t now)
{
    const char *trouble = now - STALLED > disk->busy_since
                              ? "the disk does not respond; vectors wait in memory"
                              : disk->failure.text;
    if (*trouble) {
        if (!watch->in_trouble)
            watch->report("archive_trouble", trouble, watch->context);
        error_set(&watch->notice, "%s", trouble);
        watch->in_trouble = true;
        watch->troubled_at = now;
    } else if (watch->in_trouble && now - watch->troubled_at >= STEADY) {
        watch->report("archive_back", "the archive is written again", watch->context);
        watch->notice.text[0] = '\0';
        watch->in_trouble = false;
        watch->next_loss_report = now;
    }
}

static void watch_losses(struct disk_watch *watch, uint64_t lost, int64_t now, bool last)
{
    uint64_t fresh = lost - watch->lost_reported;
    if (fresh == 0 || (now < watch->next_loss_report && !last))
        return;
    struct error text;
    error_set(&text, "%" PRIu64 " vector%s could not be archived (%" PRIu64 " since the start)",
              fresh, text_plural(fresh), lost);
    watch->report("archive_loss", text.text, watch->context);
    watch->lost_reported = lost;
    watch->next_loss_report = now + LOSS_REPORT_PERIOD;
}

void disk_watch_step(struct disk_watch *watch, const struct disk_state *disk, uint64_t lost,
                     int64_t now, bool last)
{
    watch_space(watch, disk);
    watch_writes(watch, disk, now);
    watch_losses(watch, lost, now, last);
}
