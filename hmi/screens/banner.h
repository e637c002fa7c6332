/* The top zone of every screen: how the frontal as a whole is doing. */
#ifndef HMI_SCREENS_BANNER_H
#define HMI_SCREENS_BANNER_H

#include "hmi/screens/attachment.h"
#include "hmi/screens/widgets/draw.h"

void banner_draw(const struct attachment *attachment, bool readonly, struct area line);

/* Takes the top of `view` to spell out a missing frontal or a failing archive, if need be. */
void banner_draw_notice(const struct attachment *attachment, struct area *view);

#endif
