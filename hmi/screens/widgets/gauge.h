/* Small pictures of a value, one line high. */
#ifndef HMI_SCREENS_WIDGETS_GAUGE_H
#define HMI_SCREENS_WIDGETS_GAUGE_H

#include "hmi/screens/widgets/draw.h"

/* Where `value` lies between two limits, with an arrow past either. Needs both to be finite. */
void gauge_draw_bar(struct area cell, double value, double low, double high);

/* The values seen in one step of time. It is a gap unless low <= high. */
struct extent {
    double low, high;
};

/* The one that holds them all. */
struct extent extent_of_all(const struct extent *extents, int count);
bool extent_is_gap(struct extent extent);

/*
 * One extent for each column of the cell, oldest first. The height follows the values, but
 * a level is never finer than `resolution`, so that a flickering last digit stays flat.
 */
void gauge_draw_sparkline(struct area cell, const struct extent *extents, double resolution);

#endif
