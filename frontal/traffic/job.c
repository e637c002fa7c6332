#include "frontal/traffic/job.h"

#include <string.h>

#include "common/base/memory.h"
#include "common/lines/registers.h"
#include "common/lines/scan_table.h"
#include "frontal/traffic/lane.h"
#include "frontal/traffic/service.h"

/* A fault that comes and goes is journalled once, until it has stayed away this long. */
#define FAULT_FORGOTTEN (3 * SECOND)

static struct live_head *serving(const struct part *part)
{
    return part->head->on_backup ? part->head->backup : part->head;
}

void job_fail_items(struct job *job, size_t end, enum reason reason)
{
    for (; job->item < end; job->item++)
        part_reading(job->part, job->item)->failure = (uint8_t)reason;
    job->fault = reason;
}

static void end_scan(struct job *job)
{
    struct live_device *device = job->part->device;
    const struct traffic_outputs *outputs = &traffic_of(job->head)->outputs;
    if (--device->parts_scanning == 0)
        outputs->scanned(outputs->context, device->definition);
}

static void fail_scan(struct job *job)
{
    /* What a frozen head gave earlier in this scan is as stale as the rest. */
    bool frozen = job->head->state == HEAD_FROZEN;
    if (frozen)
        job->item = 0;
    job_fail_items(job, job->part->plan->count, frozen ? REASON_HEARTBEAT : job->head->reason);
}

void job_begin_scan(struct part *part)
{
    struct job *job = &part->scan;
    *job = (struct job){.kind = JOB_SCAN,
                        .rank = RANK_PERIODIC,
                        .due = part->device->next_scan,
                        .head = serving(part),
                        .part = part,
                        .repeatable = true};
    if (service_is_usable(job->head)) {
        lane_submit(job);
        return;
    }
    fail_scan(job);
    end_scan(job);
}

static void journal_faults(struct job *job)
{
    struct part *part = job->part;
    struct live_head *head = job->head;
    const char *device = part->device->definition->name;
    int64_t now = traffic_of(head)->now;

    if (job->fault) {
        /* A head that says nothing at all is reported by going out of service. */
        uint64_t bit = UINT64_C(1) << job->fault;
        part->last_fault = now;
        if (job->heard && service_is_usable(head) && !(part->faults_logged & bit)) {
            part->faults_logged |= bit;
            service_event(head, "head_fault", device, "head %s fails a read for %s: %s",
                          head->definition->name, device, head->cause);
        }
    } else if (part->faults_logged && now - part->last_fault >= FAULT_FORGOTTEN) {
        part->faults_logged = 0;
        service_event(head, "head_fault_end", device, "head %s gives all its readings for %s again",
                      head->definition->name, device);
    }
}

void job_set_result(struct job *job, const void *bytes, size_t size)
{
    job->demand->size = MIN(size, sizeof job->demand->result);
    memcpy(job->demand->result, bytes, job->demand->size);
    job->demand->done = true;
}

static void end_demand(struct job *job)
{
    struct demand *demand = job->demand;
    const struct traffic_outputs *outputs = &traffic_of(job->head)->outputs;
    if (!demand->done) {
        const char *cause = job->fault || job->failures || job->head->unanswered
                                ? job->head->cause
                                : "not sent: the scans leave no time for it on the line";
        demand->size = (size_t)snprintf(
            demand->result, sizeof demand->result, "head %s: %s%s", job->head->definition->name,
            cause, job->in_doubt ? "; its fate is unknown, so it was not sent again" : "");
    }
    outputs->answered(outputs->context, demand);
}

static void end(struct job *job)
{
    job->active = false;
    switch (job->kind) {
    case JOB_SCAN:
        journal_faults(job);
        end_scan(job);
        break;
    case JOB_CHECK:
        service_check_ended(job->head);
        break;
    case JOB_PARTING:
        traffic_of(job->head)->partings--;
        break;
    case JOB_DEMAND:
        end_demand(job);
        break;
    }
}

void job_finish(struct job *job)
{
    if (job->kind == JOB_SCAN)
        service_scanned(job->head);
    end(job);
}

void job_give_up(struct job *job)
{
    if (job->kind == JOB_SCAN && serving(job->part) != job->head) {
        job_begin_scan(job->part);
        return;
    }
    if (job->kind == JOB_SCAN)
        fail_scan(job);
    else if (job->kind == JOB_CHECK)
        service_check_failed(job->head, job->heard);
    end(job);
}

bool job_is_hopeless(const struct job *job)
{
    const struct live_head *head = job->head;
    bool silent = head->state == HEAD_OUT_OF_SERVICE;
    if (job->in_doubt || job->failures > (silent ? 0 : head->definition->retries))
        return true;
    if (job->kind == JOB_DEMAND)
        return traffic_of(head)->now >= job->due;
    return job->kind == JOB_SCAN ? !service_is_usable(head) : job->kind == JOB_PARTING && silent;
}

static int64_t next_scan_on(const struct lane *lane, const struct live_head *head, int64_t now)
{
    int64_t earliest = NEVER;
    for (const struct part *part = head->parts; part; part = part->next_of_head) {
        const struct live_device *device = part->device;
        int64_t next = device->next_scan, period = device->definition->period;
        if (!device->running || next == NEVER || serving(part)->lane != lane ||
            !service_is_usable(serving(part)))
            continue;
        earliest = MIN(earliest, next + moment_floor(MAX(now - next, 0), period));
    }
    return earliest;
}

bool job_fits_before_scans(const struct job *job)
{
    const struct live_head *head = job->head;
    const struct traffic *traffic = traffic_of(head);
    const struct line *line = head->definition->line;
    const struct demand *demand = job->demand;

    size_t characters = registers_data_size(demand->table, demand->count) + strlen(demand->message);
    int64_t needed = head->unanswered > 0 ? head->definition->timeout : head->reply_time * 5 / 4;
    needed += scan_table_wire_time(line, characters) + scan_table_silence(line);

    for (size_t i = 0; i < traffic->definitions->head_count; i++)
        if (traffic->now + needed > next_scan_on(head->lane, &traffic->heads[i], traffic->now))
            return false;
    return true;
}
