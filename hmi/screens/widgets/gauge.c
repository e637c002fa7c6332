#include "hmi/screens/widgets/gauge.h"

#include <math.h>

#include "common/base/memory.h"
#include "hmi/screens/widgets/spelling.h"

/* From 0 to 1, whatever the numbers. Halves keep the widest doubles from overflowing. */
static double share(double value, double low, double high)
{
    return fmin(fmax((value / 2 - low / 2) / (high / 2 - low / 2), 0), 1);
}

void gauge_draw_bar(struct area cell, double value, double low, double high)
{
    if (cell.width < 3 || !isfinite(low) || !isfinite(high))
        return;
    draw_left(area_take_left(&cell, 1), value < low ? "<" : "[");
    draw_left(area_take_right(&cell, 1), value > high ? ">" : "]");
    for (long filled = lround(share(value, low, high) * cell.width); filled > 0; filled--)
        draw_text(&cell, STYLE_PLAIN, "|");
}

bool extent_is_gap(struct extent extent)
{
    return !(extent.low <= extent.high);
}

struct extent extent_of_all(const struct extent *extents, int count)
{
    struct extent all = {INFINITY, -INFINITY};
    for (int i = 0; i < count; i++)
        if (!extent_is_gap(extents[i]))
            all = (struct extent){fmin(all.low, extents[i].low), fmax(all.high, extents[i].high)};
    return all;
}

void gauge_draw_sparkline(struct area cell, const struct extent *extents, double resolution)
{
    /* No full block: it would touch the line above. */
    static const char *const blocks[] = {"▁", "▂", "▃", "▄", "▅", "▆", "▇"};
    static const char *const ascii[] = {"_", ".", "-", "^"};
    const char *const *levels = spelling_is_unicode() ? blocks : ascii;
    int top = (int)(levels == blocks ? COUNT_OF(blocks) : COUNT_OF(ascii)) - 1;
    int count = cell.width;

    struct extent all = extent_of_all(extents, count);
    double low = all.low, high = fmax(all.high, low + resolution * top);

    for (int i = 0; i < count; i++) {
        double middle = extents[i].low / 2 + extents[i].high / 2;
        draw_text(&cell, STYLE_PLAIN,
                  extent_is_gap(extents[i]) ? " " : levels[lround(share(middle, low, high) * top)]);
    }
}
