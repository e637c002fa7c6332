#include "frontal/traffic/lane.h"

#include "common/base/memory.h"
#include "common/lines/scan_table.h"
#include "common/text/duration.h"
#include "frontal/protocols/protocol.h"
#include "frontal/traffic/connection.h"
#include "frontal/traffic/job.h"
#include "frontal/traffic/service.h"

#define QUIET_MAX (500 * MILLISECOND)
#define DECLINED_PAUSE_MAX (20 * MILLISECOND)

static bool goes_before(const struct job *a, const struct job *b)
{
    return a->rank != b->rank ? a->rank < b->rank : a->due < b->due;
}

/* Earliest deadline first: fast devices keep their rate, and slow ones are never starved. */
static void insert(struct lane *lane, struct job *job, bool ahead_of_equals)
{
    struct job **link = &lane->first;
    if (lane->last && !ahead_of_equals && !goes_before(job, lane->last))
        link = &lane->last->next;
    while (*link && (ahead_of_equals ? goes_before(*link, job) : !goes_before(job, *link)))
        link = &(*link)->next;

    job->next = *link;
    *link = job;
    if (!job->next)
        lane->last = job;
}

static void unlink_job(struct lane *lane, const struct job *job)
{
    struct job *previous = NULL, **link = &lane->first;
    while (*link && *link != job) {
        previous = *link;
        link = &previous->next;
    }
    if (*link)
        *link = job->next;
    if (lane->last == job)
        lane->last = previous;
}

/* Other lanes of the line share its wire, so their frames may come first. */
static int64_t patience(const struct lane *lane)
{
    size_t characters = 0;
    for (const struct lane *other = lane->line->lanes; other; other = other->next_of_line)
        if (other->head)
            characters += other->request_size + other->reply_size;
    return lane->head->definition->timeout +
           scan_table_wire_time(lane->line->definition, characters);
}

static void send_next(struct lane *lane)
{
    struct live_line *line = lane->line;
    struct traffic *traffic = line->traffic;
    struct job *job = lane->first;
    if (lane->head || !job || !connection_is_ready(line, job->head))
        return;
    if (traffic->now < lane->hold) {
        traffic_wake_at(traffic, lane->hold);
        return;
    }
    if (job->rank > RANK_PERIODIC && !job_fits_before_scans(job))
        return;

    unlink_job(lane, job);
    lane->job = job;
    lane->head = job->head;
    line->protocol->compose(lane, job);

    int64_t allowed = patience(lane);
    lane->acknowledged = false;
    lane->sent_at = traffic->now;
    lane->deadline = traffic_wake_at(traffic, traffic->now + allowed);
    shm_add(&job->head->figures->requests, 1);
    shm_add(&job->head->figures->retries, job->failures > 0);
    traffic->outputs.send(traffic->outputs.context, line->definition, lane->request,
                          lane->request_size, allowed);
}

void lane_submit(struct job *job)
{
    job->active = true;
    job->repeated = job->heard = job->in_doubt = false;
    job->failures = job->step = 0;
    job->item = 0;
    job->fault = REASON_NONE;
    insert(job->head->lane, job, false);
    send_next(job->head->lane);
}

void lane_withdraw(struct job *job)
{
    struct lane *lane = job->head->lane;
    if (lane->job == job)
        lane->job = NULL;
    else
        unlink_job(lane, job);
    job->active = false;
}

void lane_advance(struct lane *lane)
{
    /* They all leave the queue first, since ending one can submit another. */
    struct job *hopeless = NULL, **end = &hopeless, **link = &lane->first;
    lane->last = NULL;
    while (*link) {
        struct job *job = *link;
        if (job_is_hopeless(job)) {
            *link = job->next;
            *end = job;
            end = &job->next;
        } else {
            lane->last = job;
            link = &job->next;
        }
    }
    *end = NULL;
    while (hopeless) {
        struct job *job = hopeless;
        hopeless = job->next;
        job_give_up(job);
    }
    send_next(lane);
}

/* Ends the exchange in flight, and returns its job unless that was abandoned. */
static struct job *release(struct lane *lane, int64_t pause)
{
    struct job *job = lane->job;
    const struct live_line *line = lane->line;
    lane->job = NULL;
    lane->head = NULL;
    lane->hold = line->traffic->now + MAX(pause, scan_table_silence(line->definition));
    return job;
}

static void fail_attempt(struct lane *lane, struct verdict verdict, int64_t pause)
{
    struct live_head *head = lane->head;
    service_note_error(head, lane, verdict.reason, verdict.detail);

    struct job *job = release(lane, pause);
    if (job) {
        job->failures++;
        job->in_doubt = !job->repeatable && verdict.kind != VERDICT_DECLINED;
        job->heard |= verdict.kind == VERDICT_DECLINED;
        if (job->rank == RANK_PERIODIC) /* the healthy go first */
            job->due = MAX(job->due, lane->last ? lane->last->due : 0);
        else if (job->kind == JOB_DEMAND)
            job->due = traffic_wake_at(traffic_of(head), traffic_of(head)->now + DEMAND_PATIENCE);
        insert(lane, job, false);
    }
    if (verdict.kind == VERDICT_DECLINED)
        service_answered(head);
    else
        service_unanswered(head);
    connection_renew_if_mute(lane->line);
    lane_advance(lane);
}

static void take_answer(struct lane *lane, const struct frame *frame)
{
    struct live_head *head = lane->head;
    service_note_reply_time(head, lane->line->traffic->now - lane->sent_at);

    /* The lane stays busy meanwhile, so that nothing overwrites its request. */
    bool finished = lane->job && lane->line->protocol->accept(lane, lane->job, frame);
    struct job *job = release(lane, 0);
    if (job) {
        job->heard = true;
        job->repeated = false;
        if (!lane->is_fence)
            job->failures = 0;
        if (!finished)
            insert(lane, job, true);
    }
    service_answered(head);
    if (job && finished)
        job_finish(job);
    send_next(lane);
}

/* Only once: a head that repeats its ACK must not keep a scan open for ever. */
static void await_report(struct lane *lane)
{
    struct traffic *traffic = lane->line->traffic;
    if (!lane->acknowledged)
        lane->deadline = traffic_wake_at(traffic, traffic->now + patience(lane));
    lane->acknowledged = true;
}

bool lane_receive(struct lane *lane, const struct frame *frame)
{
    struct live_line *line = lane->line;
    struct verdict verdict = line->protocol->judge(lane, frame);
    if (verdict.kind == VERDICT_UNRELATED) {
        if (!lane->head)
            lane->hold = MAX(lane->hold, line->traffic->now + scan_table_silence(line->definition));
        return false;
    }

    line->proven |= verdict.kind != VERDICT_FAILED;
    if (verdict.kind == VERDICT_PROGRESS)
        await_report(lane);
    else if (verdict.kind == VERDICT_ANSWER)
        take_answer(lane, frame);
    else if (verdict.kind == VERDICT_DECLINED)
        fail_attempt(lane, verdict, MIN(lane->head->definition->timeout / 10, DECLINED_PAUSE_MAX));
    else
        fail_attempt(lane, verdict, 0);
    return true;
}

void lane_tick(struct lane *lane)
{
    struct traffic *traffic = lane->line->traffic;
    if (lane->head && traffic->now >= lane->deadline) {
        int64_t timeout = lane->head->definition->timeout;
        struct verdict verdict = {VERDICT_FAILED, REASON_TIMEOUT, ""};
        snprintf(verdict.detail, sizeof verdict.detail, "no reply within the timeout of %s",
                 duration_text(timeout).text);
        fail_attempt(lane, verdict,
                     lane->line->protocol->quiet_after_timeout ? MIN(timeout, QUIET_MAX) : 0);
    } else {
        lane_advance(lane);
    }

    if (lane->head)
        traffic_wake_at(traffic, lane->deadline);
    for (const struct job *job = lane->first; job; job = job->next)
        if (job->kind == JOB_DEMAND)
            traffic_wake_at(traffic, job->due);
}

void lane_interrupt(struct lane *lane, bool blame, enum reason reason, const char *cause)
{
    struct job *job = lane->job;
    if (!lane->head)
        return;
    if (job && (blame || job->repeated || !job->repeatable)) {
        struct verdict verdict = {VERDICT_FAILED, reason, ""};
        snprintf(verdict.detail, sizeof verdict.detail, "%s", cause);
        fail_attempt(lane, verdict, 0);
        return;
    }
    release(lane, 0);
    if (job) {
        job->repeated = true;
        insert(lane, job, true);
    }
}

void lane_fail_waiting(struct lane *lane)
{
    for (struct job *job = lane->first; job; job = job->next)
        job->failures++;
}
