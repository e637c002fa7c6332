/* Modbus requests and replies, on TCP and on RTU. */
#include <modbus/modbus.h>

#include "common/base/checksum.h"
#include "common/base/memory.h"
#include "common/lines/registers.h"
#include "frontal/protocols/modbus_frame.h"
#include "frontal/protocols/protocol.h"
#include "frontal/traffic/job.h"
#include "frontal/traffic/service.h"

/* A unit that ignores fences would otherwise never be read again. */
#define OWED_FOR MINUTE

static size_t header_size(const struct lane *lane)
{
    return lane->line->definition->protocol == PROTOCOL_MODBUS_TCP ? TCP_HEADER_SIZE : 0;
}

static struct shape shape_of(const struct read *read)
{
    return (struct shape){(int)read->table,
                          (int)registers_data_size(read->table, read->span.end - read->span.first)};
}

/* Any answer to a probe will do, even an exception; a known register is only more polite. */
static struct read probe_of(const struct live_head *head)
{
    const struct heartbeat *heartbeat = &head->definition->heartbeat;
    if (heartbeat->table)
        return (struct read){heartbeat->table, {heartbeat->address, heartbeat->address + 1}, 0, 0};

    const struct part *part = head->parts;
    const struct traffic *traffic = traffic_of(head);
    if (part && head->on_backup) /* to take over again it must manage a real read */
        return read_plan_read(part->plan, 0);
    for (size_t i = 0; !part && i < traffic->definitions->head_count; i++)
        if (traffic->heads[i].backup == head)
            part = traffic->heads[i].parts;
    if (!part)
        return (struct read){TABLE_HOLDING, {0, 1}, 0, 0};
    return (struct read){part->plan->items[0].channel->table, part->plan->items[0].span, 0, 0};
}

static struct read next_read(const struct job *job)
{
    const struct demand *demand = job->demand;
    if (job->kind == JOB_SCAN)
        return read_plan_read(job->part->plan, job->item);
    if (job->kind == JOB_DEMAND)
        return (struct read){
            demand->table, {demand->address, demand->address + demand->count}, 0, 0};
    return probe_of(job->head);
}

static void put_read(struct lane *lane, size_t trailer_size)
{
    const struct read *read = &lane->read;
    uint8_t *request = lane->request + header_size(lane);
    request[AT_UNIT] = (uint8_t)lane->head->definition->unit_id;
    request[AT_FUNCTION] = (uint8_t)read->table;
    word_put(request + AT_ADDRESS, (unsigned)read->span.first);
    word_put(request + AT_COUNT, (unsigned)(read->span.end - read->span.first));
    lane->request_size = header_size(lane) + READ_SIZE;
    lane->reply_size = header_size(lane) + AT_DATA + (size_t)shape_of(read).size + trailer_size;
}

static void compose_tcp(struct lane *lane, struct job *job)
{
    lane->read = next_read(job);
    word_put(lane->request + TCP_TRANSACTION, ++lane->line->serial);
    word_put(lane->request + TCP_PROTOCOL, 0);
    word_put(lane->request + TCP_LENGTH, READ_SIZE);
    put_read(lane, 0);
}

/* The same place and another length. Two registers suit the meters that refuse an odd count. */
static struct read fence_for(struct read read)
{
    int count = read.span.end - read.span.first;
    if (registers_hold_bits(read.table))
        count = count > 8 ? 1 : 9;
    else
        count = count == 2 ? 1 : 2;
    read.span.first = MIN(read.span.first, UINT16_MAX + 1 - count);
    read.span.end = read.span.first + count;
    return read;
}

static void compose_rtu(struct lane *lane, struct job *job)
{
    const struct live_head *head = lane->head;
    int64_t now = traffic_of(head)->now;
    lane->read = next_read(job);
    lane->is_fence = owed_holds(head->owed, shape_of(&lane->read), now);
    if (lane->is_fence)
        lane->read = fence_for(lane->read);
    owed_add(head->owed, shape_of(&lane->read),
             now + MAX(OWED_FOR, 10 * head->definition->timeout));
    put_read(lane, CRC_SIZE);

    uint16_t crc = checksum_modbus(lane->request, READ_SIZE);
    lane->request[lane->request_size++] = (uint8_t)crc;
    lane->request[lane->request_size++] = (uint8_t)(crc >> 8);
}

static struct shape shape_of_reply(const uint8_t *reply)
{
    bool exception = reply[AT_FUNCTION] & EXCEPTION_FLAG;
    return (struct shape){reply[AT_FUNCTION] & ~EXCEPTION_FLAG,
                          exception ? OWED_ANY_SIZE : reply[AT_BYTE_COUNT]};
}

static bool could_answer(const struct lane *lane, const uint8_t *reply)
{
    struct shape asked = shape_of(&lane->read), given = shape_of_reply(reply);
    return given.function == asked.function &&
           (given.size == asked.size || given.size == OWED_ANY_SIZE);
}

static struct verdict wrong_unit(const uint8_t *reply)
{
    struct verdict verdict = {VERDICT_FAILED, REASON_WRONG_UNIT, ""};
    snprintf(verdict.detail, sizeof verdict.detail, "the reply comes from another unit, %d",
             reply[AT_UNIT]);
    return verdict;
}

static struct verdict judge_content(const struct lane *lane, const uint8_t *reply)
{
    if (!could_answer(lane, reply))
        return (struct verdict){VERDICT_FAILED, REASON_GARBLED,
                                "garbled reply: wrong function or length"};
    switch (reply[AT_FUNCTION] & EXCEPTION_FLAG ? reply[AT_EXCEPTION] : 0) {
    case MODBUS_EXCEPTION_ACKNOWLEDGE:
        return (struct verdict){VERDICT_DECLINED, REASON_BUSY, "head busy (exception 5)"};
    case MODBUS_EXCEPTION_SLAVE_OR_SERVER_BUSY:
        return (struct verdict){VERDICT_DECLINED, REASON_BUSY, "head busy (exception 6)"};
    case MODBUS_EXCEPTION_GATEWAY_PATH:
        return (struct verdict){VERDICT_FAILED, REASON_GATEWAY,
                                "the gateway has no path to the unit (exception 10)"};
    case MODBUS_EXCEPTION_GATEWAY_TARGET:
        return (struct verdict){VERDICT_FAILED, REASON_GATEWAY,
                                "the unit does not answer its gateway (exception 11)"};
    default:
        return (struct verdict){.kind = VERDICT_ANSWER};
    }
}

static struct verdict judge_tcp(struct lane *lane, const struct frame *frame)
{
    const uint8_t *reply = frame->bytes + TCP_HEADER_SIZE;
    if (!lane->head || frame->status != FRAME_WHOLE ||
        word_get(frame->bytes + TCP_TRANSACTION) != word_get(lane->request + TCP_TRANSACTION))
        return (struct verdict){.kind = VERDICT_UNRELATED};
    if (reply[AT_UNIT] != lane->head->definition->unit_id)
        return wrong_unit(reply);
    return judge_content(lane, reply);
}

static struct owed *owed_by(const struct live_line *line, int unit)
{
    for (size_t i = 0; i < line->head_count; i++)
        if (line->heads[i]->definition->unit_id == unit)
            return line->heads[i]->owed;
    return NULL;
}

/*
 * A reply with the very bytes of the last one, though to another request, may be a second copy of
 * that one. It is not believed until a fence has shown that no true reply follows it.
 */
static bool may_be_copy(struct lane *lane, const struct frame *frame)
{
    const uint8_t *reply = frame->bytes;
    if (!lane->head || frame->status != FRAME_WHOLE || reply[AT_FUNCTION] & EXCEPTION_FLAG ||
        reply[AT_UNIT] != lane->head->definition->unit_id || !could_answer(lane, reply))
        return false;

    struct owed *owed = lane->head->owed;
    uint32_t content = checksum_crc32(0, reply, frame->size);
    bool same = content == owed->last_content && lane->read.span.first != owed->last_address;
    owed->last_content = content;
    owed->last_address = lane->read.span.first;
    if (lane->is_fence || !lane->job)
        return false;

    /* Two reads that really hold the same data, zeros say, are doubted only once. */
    bool *twin = lane->job->kind == JOB_SCAN ? &lane->job->part->twins[lane->job->item] : NULL;
    bool doubted = same && !(twin && *twin);
    if (twin && !doubted)
        *twin = same || owed->doubting;
    owed->doubting = doubted;
    return doubted;
}

static struct verdict judge_rtu(struct lane *lane, const struct frame *frame)
{
    if (may_be_copy(lane, frame)) {
        lane->is_fence = true; /* it is taken for nothing, and the true reply stays owed */
        return (struct verdict){.kind = VERDICT_ANSWER};
    }

    const struct verdict unrelated = {.kind = VERDICT_UNRELATED};
    const uint8_t *reply = frame->bytes;
    struct owed *owed = frame->status == FRAME_WHOLE ? owed_by(lane->line, reply[AT_UNIT]) : NULL;
    bool was_owed = owed && owed_settle(owed, shape_of_reply(reply));

    /* Anything but the awaited reply may be the true one behind a copy. */
    bool awaited = lane->head && frame->status == FRAME_WHOLE && could_answer(lane, reply);
    if (!awaited && frame->size >= AT_DATA)
        for (size_t i = 0; i < lane->line->head_count; i++)
            lane->line->heads[i]->own_owed.doubting = false;
    if (!lane->head || frame->status == FRAME_UNASKED)
        return unrelated;
    if (frame->status == FRAME_ECHO)
        return (struct verdict){VERDICT_FAILED, REASON_ECHO,
                                "the line echoes each request; set 'echo: true' on the head"};
    if (frame->status == FRAME_GARBLED)
        return (struct verdict){VERDICT_FAILED, REASON_GARBLED,
                                "garbled reply; check the baud rate, framing, wiring and 'echo'"};

    bool same_unit = reply[AT_UNIT] == lane->head->definition->unit_id;
    if (was_owed && !(same_unit && could_answer(lane, reply)))
        return unrelated; /* a late reply; ours may still come */
    return same_unit ? judge_content(lane, reply) : wrong_unit(reply);
}

static enum reason note_exception(struct lane *lane, int exception)
{
    static const enum reason reasons[] = {REASON_HEAD_FAILURE, REASON_ILLEGAL_FUNCTION,
                                          REASON_ILLEGAL_ADDRESS, REASON_ILLEGAL_VALUE};
    enum reason reason = reasons[exception < (int)COUNT_OF(reasons) ? exception : 0];
    char detail[64] = "";
    if (reason == REASON_HEAD_FAILURE)
        snprintf(detail, sizeof detail, "%s (exception %d)", reason_text(reason), exception);
    service_note_error(lane->head, lane, reason, detail);
    return reason;
}

/* Exception 2 tells of a hole in the map; exception 3, from many heads, of a read too long. */
static void take_refusal(struct lane *lane, struct job *job, enum reason reason)
{
    struct part *part = job->part;
    bool splittable = reason == REASON_ILLEGAL_ADDRESS || reason == REASON_ILLEGAL_VALUE;
    if (!splittable || !read_plan_split(part->plan, &lane->read)) {
        job_fail_items(job, lane->read.end_item, reason);
        return;
    }
    if (!part->split_logged)
        service_event(lane->head, "read_split", part->device->definition->name,
                      "head %s refuses a merged read, which is now split: %s",
                      lane->head->definition->name, lane->head->cause);
    part->split_logged = true;
}

static bool accept_scan(struct lane *lane, struct job *job, const uint8_t *data,
                        enum reason refusal)
{
    struct part *part = job->part;
    if (refusal)
        take_refusal(lane, job, refusal);
    for (; !refusal && job->item < lane->read.end_item; job->item++)
        registers_read_channel(part->plan->items[job->item].channel, data, lane->read.span.first,
                               part_reading(part, job->item));
    job->step += !refusal;
    if (job->item < part->plan->count)
        return false;

    /* A head that refused everything for a while, as in a reboot, showed no real holes. */
    if (part->all_refused && job->step > 0)
        read_plan_restore(part->plan);
    part->all_refused = job->step == 0;
    return true;
}

static bool accept_reply(struct lane *lane, struct job *job, const struct frame *frame)
{
    const uint8_t *reply = frame->bytes + header_size(lane), *data = reply + AT_DATA;
    bool refused = reply[AT_FUNCTION] & EXCEPTION_FLAG;
    bool is_probe = job->kind == JOB_CHECK && !job->head->definition->heartbeat.table;
    if (lane->is_fence || is_probe)
        return is_probe;

    enum reason refusal = refused ? note_exception(lane, reply[AT_EXCEPTION]) : REASON_NONE;
    if (job->kind == JOB_SCAN)
        return accept_scan(lane, job, data, refusal);

    job->fault = refusal;
    if (job->kind == JOB_CHECK) {
        uint16_t beat =
            (uint16_t)(registers_hold_bits(lane->read.table) ? data[0] & 1 : word_get(data));
        service_note_beat(job->head, refused ? NULL : &beat);
    } else if (!refused) {
        job_set_result(job, data, reply[AT_BYTE_COUNT]);
    }
    return true;
}

static void describe(const struct head *head, const struct lane *lane, char *out, size_t size)
{
    int length = snprintf(out, size, "unit %d", head->unit_id);
    if (!lane)
        return;

    /* The read that was wanted, even if a fence went in its place. */
    struct read read = lane->job ? next_read(lane->job) : lane->read;
    snprintf(out + length, size - (size_t)length, ", function %d, %s %d-%d", read.table,
             table_names[read.table], read.span.first + head->address_base,
             read.span.end - 1 + head->address_base);
}

static void classify(struct job *job)
{
    job->rank = RANK_DEMAND;
    job->repeatable = true;
}

const struct protocol_logic modbus_tcp_logic = {
    .compose = compose_tcp,
    .judge = judge_tcp,
    .accept = accept_reply,
    .describe = describe,
    .classify = classify,
};

const struct protocol_logic modbus_rtu_logic = {
    .quiet_after_timeout = true,
    .compose = compose_rtu,
    .judge = judge_rtu,
    .accept = accept_reply,
    .describe = describe,
    .classify = classify,
};
