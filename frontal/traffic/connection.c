#include "frontal/traffic/connection.h"

#include "common/base/memory.h"
#include "frontal/traffic/lane.h"
#include "frontal/traffic/service.h"

/* Gives a gateway that takes one connection the time to notice that the last one ended. */
#define RECONNECT_PAUSE (25 * MILLISECOND)

/* A younger connection that has carried nothing yet may only be slow to wake. */
#define MUTE_AGE (3 * SECOND)

static void set_state(struct live_line *line, enum line_state state)
{
    line->state = state;
    shm_set(&line->figures->state, state);
}

static void advance_lanes(struct live_line *line)
{
    for (struct lane *lane = line->lanes; lane; lane = lane->next_of_line)
        lane_advance(lane);
}

bool connection_is_ready(struct live_line *line, const struct live_head *head)
{
    struct traffic *traffic = line->traffic;
    if (traffic->now < line->hold) {
        traffic_wake_at(traffic, line->hold);
        return false;
    }
    if (line->state == LINE_CLOSED) {
        set_state(line, LINE_CONNECTING);
        traffic->outputs.connect(traffic->outputs.context, line->definition);
    }
    if (line->state == LINE_CONNECTING && line->connect_deadline == NEVER)
        line->connect_deadline = traffic_wake_at(traffic, traffic->now + head->definition->timeout);
    return line->state == LINE_OPEN;
}

void connection_renew_if_mute(struct live_line *line)
{
    struct traffic *traffic = line->traffic;
    if (line->state != LINE_OPEN || line->definition->serial ||
        (!line->proven && traffic->now - MAX(line->opened_at, line->hold) < MUTE_AGE))
        return;
    int unanswered = 0;
    for (size_t i = 0; i < line->head_count; i++) {
        const struct live_head *head = line->heads[i];
        if (head->unanswered == 0 || head->reason == REASON_GATEWAY || head->lane->head)
            return;
        unanswered += head->unanswered;
    }
    if (unanswered < UNANSWERED_MAX)
        return;
    line->closing = true;
    set_state(line, LINE_CONNECTING);
    traffic->outputs.disconnect(traffic->outputs.context, line->definition);
}

void connection_opened(struct live_line *line)
{
    int64_t now = line->traffic->now;
    set_state(line, LINE_OPEN);
    shm_add(&line->figures->connections, 1);
    line->proven = false;
    line->opened_at = now;
    line->hold = now + line->definition->connect_pause;
    line->connect_deadline = NEVER;
    advance_lanes(line);
}

/* It counts as one unanswered attempt for every head of the line. */
static void fail_to_open(struct live_line *line, const char *cause)
{
    line->connect_deadline = NEVER;
    line->hold = line->traffic->now + RECONNECT_PAUSE;
    for (struct lane *lane = line->lanes; lane; lane = lane->next_of_line)
        lane_fail_waiting(lane);
    for (size_t i = 0; i < line->head_count; i++)
        service_note_error(line->heads[i], NULL, REASON_UNREACHABLE, cause);
    for (size_t i = 0; i < line->head_count; i++)
        service_unanswered(line->heads[i]);
}

void connection_closed(struct live_line *line, enum reason reason, const char *cause)
{
    bool was_open = line->state == LINE_OPEN, wanted = line->closing;
    set_state(line, LINE_CLOSED);
    line->closing = false;

    if (was_open) {
        /* Many heads close a connection that has served, or has been idle: that is no fault. */
        bool blame = reason != REASON_UNREACHABLE || !line->proven, idle = true;
        line->hold = blame ? line->traffic->now + RECONNECT_PAUSE : 0;
        for (struct lane *lane = line->lanes; lane; lane = lane->next_of_line) {
            idle &= !lane->head;
            lane_interrupt(lane, blame, reason, cause);
        }
        if (idle && !line->proven)
            fail_to_open(line, cause);
    } else if (wanted) {
        line->hold = line->traffic->now + RECONNECT_PAUSE;
        line->connect_deadline = NEVER;
    } else {
        fail_to_open(line, cause);
    }
    advance_lanes(line);
}

/* The reader may stay blocked in a look-up or a connect; scans do not wait for it. */
void connection_tick(struct live_line *line)
{
    if (line->traffic->now >= line->connect_deadline)
        fail_to_open(line, "cannot connect within the timeout");
    traffic_wake_at(line->traffic, line->connect_deadline);
}
