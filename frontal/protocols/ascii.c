/* Commands to the ASCII heads, and their reports. */
#include <string.h>

#include "frontal/protocols/protocol.h"
#include "frontal/traffic/job.h"
#include "frontal/traffic/service.h"

enum {
    AT_RESULT = 2, /* in a report */
    AT_DEVICE = 4,
    AT_COUNT = 7,
    COMMAND_SIZE = 5, /* two letters and a device's number */
    RAW_REPORT_ALLOWED = 256,

    /* A scan is VA; or AV, VA; at worst VA, AV, SV, AV, VA. More means a head that goes round. */
    EXCHANGES_MAX = 8,
};

static const char *command_of(const struct lane *lane)
{
    return (const char *)lane->request + ASCII_MESSAGE_START;
}

static bool is(const char *field, const char *letters)
{
    return field[0] == letters[0] && field[1] == letters[1];
}

static struct acquaintance *acquaintance_of(const struct job *job)
{
    return &job->part->acquaintances[job->head != job->part->head];
}

static int put_scan(char *message, struct job *job, size_t *report_size)
{
    const struct read_plan *plan = job->part->plan;
    struct acquaintance *acquaintance = acquaintance_of(job);
    int number = job->part->device->definition->number;

    if (acquaintance->in_the_way)
        return sprintf(message, "SV%03d", number);
    if (acquaintance->defined_in == job->head->era) {
        *report_size = ASCII_REPORT_HEADER + plan->count * ASCII_VALUE_WIDTH;
        return sprintf(message, "VA%03d", number);
    }

    acquaintance->told = true;
    int length = sprintf(message, "AV%03d%03zu", number, plan->count);
    for (size_t i = 0; i < plan->count; i++) {
        const struct channel *channel = plan->items[i].channel;
        length += sprintf(message + length, "%03d%d", channel->relay, (int)channel->range + 2);
    }
    return length;
}

static bool requester_is_taken(const struct lane *lane)
{
    for (const struct lane *other = lane->line->lanes; other; other = other->next_of_line)
        if (other != lane && other->head && other->requester == lane->requester)
            return true;
    return false;
}

static void compose(struct lane *lane, struct job *job)
{
    char *message = (char *)lane->request + ASCII_MESSAGE_START;
    size_t report_size = ASCII_REPORT_HEADER;
    int length;

    if (job->kind == JOB_SCAN) {
        length = put_scan(message, job, &report_size);
    } else if (job->kind == JOB_PARTING) {
        length = sprintf(message, "SV%03d", job->part->device->definition->number);
    } else if (job->kind == JOB_CHECK) {
        length = sprintf(message, "VA000"); /* E6 is a sign of life too */
    } else {
        length = sprintf(message, "%s", job->demand->message);
        report_size = RAW_REPORT_ALLOWED;
        /* It may give a running device's number to other inputs: all are defined again. */
        job->head->era += is(message, "AV") || is(message, "SV");
    }

    /* A new requester each time tells a late report from the awaited one. */
    do
        lane->requester = (int)(lane->line->serial++ % 999) + 1;
    while (requester_is_taken(lane));
    lane->request_size = ascii_frame_seal(lane->request, lane->head->definition->route,
                                          lane->requester, (size_t)length);
    lane->reply_size = 2 * ASCII_OVERHEAD + 1 + report_size;
}

static struct verdict judge_refusal(char digit)
{
    static const char *const causes[] = {"a line error", "the syntax", "the checksum"};
    struct verdict verdict = {VERDICT_DECLINED, REASON_REJECTED, ""};
    if (digit >= '1' && digit <= '3')
        snprintf(verdict.detail, sizeof verdict.detail, "NAK %c: the head rejects it for %s", digit,
                 causes[digit - '1']);
    return verdict;
}

static bool reports_on(const struct ascii_frame *report, const char *command)
{
    return report->length >= AT_COUNT && is(report->message, command) &&
           memcmp(report->message + AT_DEVICE, command + 2, 3) == 0;
}

static struct verdict judge(struct lane *lane, const struct frame *frame)
{
    struct ascii_frame reply;
    enum ascii_verdict form = ascii_frame_parse(frame->bytes, frame->size, &reply);
    if (!lane->head || form == ASCII_MALFORMED || reply.requester != lane->requester ||
        (frame->size == lane->request_size &&
         memcmp(frame->bytes, lane->request, frame->size) == 0))
        return (struct verdict){.kind = VERDICT_UNRELATED};

    /* Even if damaged, an ACK means that the head is at work and takes no other command. */
    if (reply.length == 1 && (form == ASCII_BAD_CHECKSUM || reply.message[0] == ASCII_ACK))
        return (struct verdict){.kind = VERDICT_PROGRESS};
    if (form == ASCII_BAD_CHECKSUM)
        return (struct verdict){VERDICT_FAILED, REASON_GARBLED, "garbled reply: bad checksum"};
    if (reply.route != lane->head->definition->route) {
        struct verdict verdict = {VERDICT_FAILED, REASON_WRONG_UNIT, ""};
        snprintf(verdict.detail, sizeof verdict.detail, "the reply comes from another route, %d",
                 reply.route);
        return verdict;
    }
    if (reply.message[0] == ASCII_NAK)
        return judge_refusal(reply.message[reply.length - 1]);
    if (lane->job && lane->job->kind != JOB_DEMAND && !reports_on(&reply, command_of(lane)))
        return (struct verdict){VERDICT_FAILED, REASON_GARBLED,
                                "garbled reply: it reports on another command or device"};
    return (struct verdict){.kind = VERDICT_ANSWER};
}

static bool fail_scan(struct lane *lane, struct job *job, enum reason reason, const char *detail)
{
    service_note_error(job->head, lane, reason, detail);
    job_fail_items(job, job->part->plan->count, reason);
    return true;
}

static bool take_values(struct lane *lane, struct job *job, const struct ascii_frame *report)
{
    const struct read_plan *plan = job->part->plan;
    if (report->length != ASCII_REPORT_HEADER + plan->count * ASCII_VALUE_WIDTH ||
        ascii_field_parse(report->message + AT_COUNT, 3) != (int)plan->count) {
        acquaintance_of(job)->defined_in = 0;
        return fail_scan(lane, job, REASON_GARBLED, "garbled reply: wrong number of values");
    }
    for (; job->item < plan->count; job->item++) {
        const char *field = report->message + ASCII_REPORT_HEADER + job->item * ASCII_VALUE_WIDTH;
        struct reading *reading = part_reading(job->part, job->item);
        reading->kind = VALUE_REAL;
        reading->failure = (uint8_t)ascii_value_parse(field, plan->items[job->item].channel->range,
                                                      &reading->raw.real);
    }
    return true;
}

static bool accept_scan(struct lane *lane, struct job *job, const struct ascii_frame *report)
{
    struct acquaintance *acquaintance = acquaintance_of(job);
    const char *command = command_of(lane), *result = report->message + AT_RESULT;
    const char *device = job->part->device->definition->name;

    if (is(command, "VA") && is(result, "OK"))
        return take_values(lane, job, report);
    if (is(command, "VA") && is(result, "E8"))
        return fail_scan(lane, job, REASON_SENSOR_FAULT, "sensor fault (E8)");

    if (is(command, "SV")) {
        acquaintance->in_the_way = false;
    } else if (is(command, "AV") && is(result, "OK")) {
        acquaintance->defined_in = job->head->era;
    } else if (is(command, "AV") && is(result, "E5")) {
        acquaintance->in_the_way = true;
    } else if (is(command, "VA") && is(result, "E6")) {
        acquaintance->defined_in = 0;
        if (job->step == 0)
            service_event(job->head, "head_restarted", device,
                          "head %s has forgotten %s, which is defined on it again",
                          job->head->definition->name, device);
    } else {
        char detail[48];
        snprintf(detail, sizeof detail, "the head reports the result %.2s", result);
        return fail_scan(lane, job, REASON_REJECTED, detail);
    }
    return ++job->step == EXCHANGES_MAX &&
           fail_scan(lane, job, REASON_REJECTED, "the head does not keep the device's definition");
}

static bool accept_report(struct lane *lane, struct job *job, const struct frame *frame)
{
    struct ascii_frame report;
    ascii_frame_parse(frame->bytes, frame->size, &report);
    if (job->kind == JOB_DEMAND)
        job_set_result(job, report.message, report.length);
    return job->kind != JOB_SCAN || accept_scan(lane, job, &report);
}

static void describe(const struct head *head, const struct lane *lane, char *out, size_t size)
{
    int length = snprintf(out, size, "route %d", head->route);
    if (lane) {
        size_t shown = lane->request_size - ASCII_OVERHEAD;
        snprintf(out + length, size - (size_t)length, ", command %.*s",
                 (int)(shown < COMMAND_SIZE ? shown : COMMAND_SIZE), command_of(lane));
    }
}

/* RG moves something, and so may a command that we do not know. */
static void classify(struct job *job)
{
    const char *message = job->demand->message;
    job->repeatable = is(message, "VA") || is(message, "AV") || is(message, "SV");
    job->rank = is(message, "RG") ? RANK_COMMAND
                : job->repeatable ? RANK_DEMAND
                                  : RANK_URGENT_DEMAND;
}

const struct protocol_logic ascii_logic = {
    .lane_per_head = true,
    .compose = compose,
    .judge = judge,
    .accept = accept_report,
    .describe = describe,
    .classify = classify,
};
