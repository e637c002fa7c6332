/* Opens a line when there is something to send, so that no failure can make it spin. */
#ifndef FRONTAL_TRAFFIC_CONNECTION_H
#define FRONTAL_TRAFFIC_CONNECTION_H

#include "frontal/traffic/state.h"

/* Whether a request to `head` can go now. If not, its lane is advanced once it can. */
bool connection_is_ready(struct live_line *line, const struct live_head *head);

/* Drops a connection on which no head answers: the other end may have forgotten it. */
void connection_renew_if_mute(struct live_line *line);

void connection_opened(struct live_line *line);
void connection_closed(struct live_line *line, enum reason reason, const char *cause);
void connection_tick(struct live_line *line);

#endif
