#include "frontal/traffic/traffic.h"

#include <stdlib.h>

#include "common/base/memory.h"
#include "frontal/protocols/protocol.h"
#include "frontal/protocols/wire.h"
#include "frontal/traffic/connection.h"
#include "frontal/traffic/job.h"
#include "frontal/traffic/lane.h"
#include "frontal/traffic/service.h"

static const struct protocol_logic *const protocols[] = {
    [PROTOCOL_MODBUS_TCP] = &modbus_tcp_logic,
    [PROTOCOL_MODBUS_RTU] = &modbus_rtu_logic,
    [PROTOCOL_MODBUS_RTU_OVER_TCP] = &modbus_rtu_logic,
    [PROTOCOL_ASCII_HEAD] = &ascii_logic,
};

static void create_lines(struct traffic *traffic, struct shm_line *figures)
{
    const struct definitions *definitions = traffic->definitions;
    traffic->lines = arena_new(&traffic->arena, definitions->line_count, sizeof(struct live_line));
    for (size_t i = 0; i < definitions->head_count; i++)
        traffic->lines[definitions->heads[i].line->index].head_count++;

    for (size_t i = 0; i < definitions->line_count; i++) {
        struct live_line *line = &traffic->lines[i];
        *line = (struct live_line){
            .definition = &definitions->lines[i],
            .protocol = protocols[definitions->lines[i].protocol],
            .traffic = traffic,
            .figures = &figures[i],
            .heads = arena_new(&traffic->arena, line->head_count, sizeof(struct live_head *)),
            .connect_deadline = NEVER,
        };
    }
}

static void add_head(struct traffic *traffic, struct live_head *head)
{
    struct live_line *line = &traffic->lines[head->definition->line->index];
    if (!line->lanes || line->protocol->lane_per_head) {
        struct lane *lane = arena_new(&traffic->arena, 1, sizeof *lane);
        lane->line = line;
        lane->request = arena_new(&traffic->arena, wire_for(line->definition)->frame_max, 1);
        lane->next_of_line = line->lanes;
        line->lanes = lane;
    }
    head->lane = line->lanes;

    head->owed = &head->own_owed;
    for (size_t i = 0; i < line->head_count; i++)
        if (line->heads[i]->definition->unit_id == head->definition->unit_id)
            head->owed = line->heads[i]->owed;
    line->heads[line->head_count++] = head;

    if (head->definition->backup)
        head->backup = &traffic->heads[head->definition->backup->index];
    service_begin(head);
}

static void add_device(struct traffic *traffic, struct live_device *device)
{
    device->plans = read_plan_create(device->definition, &device->part_count);
    device->parts = arena_new(&traffic->arena, device->part_count, sizeof(struct part));
    for (size_t i = 0; i < device->part_count; i++) {
        struct live_head *head = &traffic->heads[device->plans[i].head->index];
        device->parts[i] = (struct part){
            .device = device, .head = head, .next_of_head = head->parts, .plan = &device->plans[i]};
        device->parts[i].twins = arena_new(&traffic->arena, device->plans[i].count, sizeof(bool));
        head->parts = &device->parts[i];
    }
}

struct traffic *traffic_create(const struct definitions *definitions,
                               struct reading *const *readings, struct shm_line *lines,
                               struct shm_head *heads, struct traffic_outputs outputs, int64_t now)
{
    struct traffic *traffic = memory_new(1, sizeof *traffic);
    traffic->definitions = definitions;
    traffic->outputs = outputs;
    traffic->now = now;
    traffic->wake = NEVER;
    traffic->heads = arena_new(&traffic->arena, definitions->head_count, sizeof(struct live_head));
    traffic->devices =
        arena_new(&traffic->arena, definitions->device_count, sizeof(struct live_device));

    create_lines(traffic, lines);
    for (size_t i = 0; i < definitions->head_count; i++) {
        traffic->heads[i].definition = &definitions->heads[i];
        traffic->heads[i].figures = &heads[i];
        add_head(traffic, &traffic->heads[i]);
    }
    for (size_t i = 0; i < definitions->device_count; i++) {
        traffic->devices[i].definition = &definitions->devices[i];
        traffic->devices[i].readings = readings[i];
        add_device(traffic, &traffic->devices[i]);
    }
    return traffic;
}

void traffic_destroy(struct traffic *traffic)
{
    for (size_t i = 0; i < traffic->definitions->device_count; i++)
        read_plan_destroy(traffic->devices[i].plans, traffic->devices[i].part_count);
    arena_free(&traffic->arena);
    free(traffic);
}

void traffic_start(struct traffic *traffic, const struct device *device, int64_t now)
{
    traffic->now = now;
    traffic->devices[device->index].running = true;
    traffic->devices[device->index].next_scan = NEVER;
}

static void take_leave(struct part *part, struct acquaintance *acquaintance, struct live_head *head)
{
    struct traffic *traffic = traffic_of(head);
    if (acquaintance->told && !acquaintance->parting.active) {
        acquaintance->parting = (struct job){.kind = JOB_PARTING,
                                             .rank = RANK_COMMAND,
                                             .due = traffic->now,
                                             .head = head,
                                             .part = part,
                                             .repeatable = true};
        traffic->partings++;
        lane_submit(&acquaintance->parting);
    }
    acquaintance->told = false;
    acquaintance->defined_in = 0;
    lane_advance(head->lane);
}

void traffic_stop(struct traffic *traffic, const struct device *device, int64_t now)
{
    struct live_device *live = &traffic->devices[device->index];
    traffic->now = now;
    live->running = false;
    for (size_t i = 0; i < live->part_count; i++)
        if (live->parts[i].scan.active)
            lane_withdraw(&live->parts[i].scan);

    for (size_t i = 0; i < live->part_count; i++) {
        struct part *part = &live->parts[i];
        take_leave(part, &part->acquaintances[0], part->head);
        if (part->head->backup)
            take_leave(part, &part->acquaintances[1], part->head->backup);
    }
}

bool traffic_is_parting(const struct traffic *traffic)
{
    return traffic->partings > 0;
}

void traffic_scan(struct traffic *traffic, const struct device *device, int64_t next_scan,
                  int64_t now)
{
    struct live_device *live = &traffic->devices[device->index];
    traffic->now = now;
    live->next_scan = next_scan;
    live->parts_scanning = live->part_count;
    for (size_t i = 0; i < live->part_count; i++)
        job_begin_scan(&live->parts[i]);
    if (live->part_count == 0)
        traffic->outputs.scanned(traffic->outputs.context, device);
}

void traffic_demand(struct traffic *traffic, struct demand *demand, int64_t now)
{
    const struct head *head = demand->head;
    struct job *job = &traffic->demands[demand->slot];
    int64_t allowed = DEMAND_PATIENCE + head->line->connect_pause;

    traffic->now = now;
    demand->done = false;
    *job = (struct job){.kind = JOB_DEMAND,
                        .due = traffic_wake_at(traffic, now + allowed),
                        .head = &traffic->heads[head->index],
                        .demand = demand};
    job->head->lane->line->protocol->classify(job);
    lane_submit(job);
}

void traffic_opened(struct traffic *traffic, const struct line *line, int64_t now)
{
    traffic->now = now;
    connection_opened(&traffic->lines[line->index]);
}

void traffic_closed(struct traffic *traffic, const struct line *line, enum reason reason,
                    const char *cause, int64_t now)
{
    traffic->now = now;
    connection_closed(&traffic->lines[line->index], reason, cause);
}

void traffic_received(struct traffic *traffic, const struct line *line, const struct frame *frame,
                      int64_t now)
{
    struct live_line *live = &traffic->lines[line->index];
    traffic->now = now;
    for (struct lane *lane = live->lanes; lane; lane = lane->next_of_line)
        if (lane_receive(lane, frame))
            return;
    shm_add(&live->figures->discarded, 1);
}

int64_t traffic_tick(struct traffic *traffic, int64_t now)
{
    traffic->now = now;
    if (now < traffic->wake)
        return traffic->wake;

    /* Most watchdogs are met, so none is ever cancelled: this rare walk finds those still set. */
    traffic->wake = NEVER;
    for (size_t i = 0; i < traffic->definitions->line_count; i++) {
        connection_tick(&traffic->lines[i]);
        for (struct lane *lane = traffic->lines[i].lanes; lane; lane = lane->next_of_line)
            lane_tick(lane);
    }
    for (size_t i = 0; i < traffic->definitions->head_count; i++)
        service_tick(&traffic->heads[i]);
    return traffic->wake;
}
