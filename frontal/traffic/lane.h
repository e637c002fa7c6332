/* Serves a lane's jobs in order, one request at a time, with watchdogs and retries. */
#ifndef FRONTAL_TRAFFIC_LANE_H
#define FRONTAL_TRAFFIC_LANE_H

#include "frontal/traffic/state.h"

/* Queues a job, whose kind, rank, due time and head are set. */
void lane_submit(struct job *job);

/* Takes a job back, without ending it. A request in flight runs its course. */
void lane_withdraw(struct job *job);

/* Ends the jobs that have no hope left, then sends the next request if one may go. */
void lane_advance(struct lane *lane);

/* Whether the frame had to do with this lane. */
bool lane_receive(struct lane *lane, const struct frame *frame);
void lane_tick(struct lane *lane);

/* The line closed, perhaps under a request. Unless `blame`, that one is just sent again. */
void lane_interrupt(struct lane *lane, bool blame, enum reason reason, const char *cause);

/* The line could not be opened, which costs each waiting job an attempt. */
void lane_fail_waiting(struct lane *lane);

#endif
