#include "frontal/traffic/service.h"

#include <stdarg.h>

#include "common/base/memory.h"
#include "common/lines/scan_table.h"
#include "common/text/duration.h"
#include "frontal/protocols/protocol.h"
#include "frontal/traffic/connection.h"
#include "frontal/traffic/lane.h"
#include "shm/histogram.h"
#include "shm/slot.h"

#define FIRST_PROBE (500 * MILLISECOND) /* by then the devices have started */
#define BACK_OFF_FIRST (250 * MILLISECOND)
#define PROBE_PERIOD_MAX (5 * SECOND)
#define STANDBY_PROBE_PERIOD (500 * MILLISECOND)
#define STEADY (3 * SECOND)
#define RELAPSE MINUTE
enum {
    PROBE_SPACING = 6
}; /* timeouts between two probes on a lane that others need */

/* A head that keeps coming and going gets a burst of entries, then one in each interval. */
#define LOG_INTERVAL MINUTE
enum {
    LOG_BURST = 20
};

void service_event(const struct live_head *head, const char *code, const char *device,
                   const char *format, ...)
{
    const struct traffic_outputs *outputs = &traffic_of(head)->outputs;
    char text[2 * SHM_NOTE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    outputs->event(outputs->context, code, device, head->definition->name, text);
}

static void journal_silence(struct live_head *head)
{
    int64_t now = traffic_of(head)->now;
    bool silent = head->state == HEAD_OUT_OF_SERVICE;
    if (silent == head->logged_silent || head->log_debt > now + LOG_BURST * LOG_INTERVAL)
        return;

    char folded[64] = "";
    if (head->changes_folded > 1)
        snprintf(folded, sizeof folded, " (after %u changes of state left out)",
                 head->changes_folded - 1);
    head->changes_folded = 0;
    head->logged_silent = silent;
    head->log_debt = MAX(head->log_debt, now) + LOG_INTERVAL;
    if (silent)
        service_event(head, "head_silent", "", "head %s is out of service: %s%s",
                      head->definition->name, head->cause, folded);
    else
        service_event(head, "head_back", "", "head %s answers again%s", head->definition->name,
                      folded);
}

static void check_by(struct live_head *head, int64_t time)
{
    head->next_check = traffic_wake_at(traffic_of(head), MIN(head->next_check, time));
}

static void choose_twin(struct live_head *head)
{
    if (!head->backup)
        return;
    int64_t now = traffic_of(head)->now;
    bool steady = head->state == HEAD_IN_SERVICE && now - head->steady_since >= head->probation;
    bool wanted = head->on_backup;
    if (!service_is_usable(head))
        wanted |= service_is_usable(head->backup);
    else if (steady || !service_is_usable(head->backup))
        wanted = false;
    if (wanted == head->on_backup)
        return;

    /* A head that fails again soon after each return must prove itself for ever longer. */
    if (wanted)
        head->probation = head->probation && now - head->handed_back < RELAPSE
                              ? MIN(2 * head->probation, HOUR)
                              : STEADY;
    else
        head->handed_back = now;
    head->on_backup = wanted;
    shm_set(&head->figures->on_backup, wanted);
    service_event(head, wanted ? "backup_on" : "backup_off", "", "head %s %s head %s",
                  head->backup->definition->name, wanted ? "takes over from" : "hands back to",
                  head->definition->name);
}

static void set_state(struct live_head *head, enum head_state state)
{
    struct traffic *traffic = traffic_of(head);
    if (state == head->state)
        return;
    head->changes_folded += state == HEAD_OUT_OF_SERVICE || head->state == HEAD_OUT_OF_SERVICE;
    head->state = state;
    head->steady_since = traffic->now;
    shm_set(&head->figures->state, state);
    journal_silence(head);

    for (size_t i = 0; i < traffic->definitions->head_count; i++)
        if (&traffic->heads[i] == head || traffic->heads[i].backup == head)
            choose_twin(&traffic->heads[i]);
}

void service_begin(struct live_head *head)
{
    int64_t now = traffic_of(head)->now;
    head->back_off = BACK_OFF_FIRST;
    head->last_answer = now - PROBE_PERIOD_MAX;
    head->beat_changed = now;
    head->next_check = NEVER;
    head->era = 1;
    check_by(head, head->definition->heartbeat.table ? now : now + FIRST_PROBE);
}

static enum head_error kind_of(enum reason reason)
{
    switch (reason) {
    case REASON_TIMEOUT:
        return HEAD_TIMEOUTS;
    case REASON_UNREACHABLE:
        return HEAD_LINE_ERRORS;
    case REASON_GARBLED:
    case REASON_ECHO:
        return HEAD_GARBLED;
    case REASON_WRONG_UNIT:
        return HEAD_WRONG_UNIT;
    default:
        return HEAD_EXCEPTIONS;
    }
}

void service_note_error(struct live_head *head, const struct lane *lane, enum reason reason,
                        const char *detail)
{
    char where[96];
    head->lane->line->protocol->describe(head->definition, lane, where, sizeof where);
    snprintf(head->cause, sizeof head->cause, "line %.120s, %s: %s", head->definition->line->name,
             where, *detail ? detail : reason_text(reason));
    head->reason = reason;
    note_write(&head->figures->cause, head->cause);
    shm_add(&head->figures->errors[kind_of(reason)], 1);
}

void service_note_reply_time(struct live_head *head, int64_t duration)
{
    histogram_add(&head->figures->reply_times, duration);
    head->reply_time += head->reply_time ? (duration - head->reply_time) / 8 : duration;
}

void service_note_beat(struct live_head *head, const uint16_t *beat)
{
    const struct head *definition = head->definition;
    int64_t now = traffic_of(head)->now;
    if (beat && (!head->has_beat || *beat != head->beat)) {
        head->has_beat = true;
        head->beat = *beat;
        head->beat_changed = now;
    }
    bool frozen = now - head->beat_changed >= definition->heartbeat.within;
    if (frozen && !head->frozen)
        service_event(head, "heartbeat_lost", "",
                      "the heartbeat of head %s (%s %d) has not %s for %s: its values are bad",
                      definition->name, table_names[definition->heartbeat.table],
                      definition->heartbeat.address + definition->address_base,
                      beat ? "changed" : "been readable",
                      duration_text(definition->heartbeat.within).text);
    else if (!frozen && head->frozen)
        service_event(head, "heartbeat_back", "", "the heartbeat of head %s changes again",
                      definition->name);
    head->frozen = frozen;
    head->beat_seen = true;
    head->beat_tried = now;
}

/* What took several heads away, a cut cable say, may have brought them all back. */
static void hasten_probes(struct lane *lane)
{
    lane->next_probe_turn = 0;
    for (size_t i = 0; i < lane->line->head_count; i++)
        if (lane->line->heads[i]->has_probe_turn)
            check_by(lane->line->heads[i], lane->line->traffic->now);
}

static void follow_heartbeat(struct live_head *head)
{
    bool freezes = head->frozen && head->state != HEAD_FROZEN;
    if (head->state == HEAD_OUT_OF_SERVICE)
        hasten_probes(head->lane);
    set_state(head, head->frozen ? HEAD_FROZEN : HEAD_IN_SERVICE);
    if (freezes)
        lane_advance(head->lane);
}

void service_answered(struct live_head *head)
{
    head->unanswered = 0;
    head->last_answer = traffic_of(head)->now;
    /* With a heartbeat, an answer is not enough to come back: the register must be tried. */
    if (head->state != HEAD_OUT_OF_SERVICE || !head->definition->heartbeat.table || head->beat_seen)
        follow_heartbeat(head);
}

void service_check_failed(struct live_head *head, bool heard)
{
    /* A head that says nothing at all is on its way out of service, which is report enough. */
    bool alive = heard || head->last_answer > head->beat_tried;
    head->beat_tried = traffic_of(head)->now;
    if (!head->definition->heartbeat.table || !alive ||
        (head->state == HEAD_OUT_OF_SERVICE && head->unanswered > 0))
        return;
    service_note_beat(head, NULL);
    follow_heartbeat(head);
}

void service_unanswered(struct live_head *head)
{
    int64_t now = traffic_of(head)->now;
    head->steady_since = now;
    head->beat_seen = false;
    head->unanswered = MIN(head->unanswered + 1, UNANSWERED_MAX);
    if (head->unanswered < UNANSWERED_MAX || head->state == HEAD_OUT_OF_SERVICE)
        return;

    set_state(head, HEAD_OUT_OF_SERVICE);
    head->check_began = now;
    if (!head->check.active)
        service_check_ended(head);
}

void service_scanned(struct live_head *head)
{
    head->back_off = BACK_OFF_FIRST;
}

static int64_t check_period(const struct live_head *head)
{
    int64_t period = head->definition->heartbeat.table
                         ? scan_table_heartbeat_period(head->definition)
                         : PROBE_PERIOD_MAX;
    return head->on_backup ? MIN(period, STANDBY_PROBE_PERIOD) : period;
}

void service_check_ended(struct live_head *head)
{
    int64_t now = traffic_of(head)->now;
    choose_twin(head);
    head->next_check = NEVER;
    if (head->state != HEAD_OUT_OF_SERVICE) {
        check_by(head, MAX(head->check_began + check_period(head), now + MILLISECOND));
        return;
    }
    /* Probes begin at most 5 s apart, and leave the line to the others in between. */
    check_by(head, MAX(MIN(now + head->back_off, head->check_began + PROBE_PERIOD_MAX),
                       now + BACK_OFF_FIRST));
    head->back_off = MIN(2 * head->back_off, PROBE_PERIOD_MAX);
}

static bool is_scanned(const struct live_head *head)
{
    for (const struct part *part = head->parts; part; part = part->next_of_head)
        if (part->device->running)
            return true;
    return false;
}

static bool needs_check(const struct live_head *head)
{
    if (head->definition->heartbeat.table || head->on_backup || head->state == HEAD_OUT_OF_SERVICE)
        return true;
    return !is_scanned(head) && traffic_of(head)->now - head->last_answer >= PROBE_PERIOD_MAX / 2;
}

/* Each probe of a silent head holds the lane for a timeout, so beside healthy heads they queue. */
static bool must_wait_its_turn(struct live_head *head)
{
    struct lane *lane = head->lane;
    int64_t now = traffic_of(head)->now;
    bool had_turn = head->has_probe_turn, in_the_way = false;
    head->has_probe_turn = false;
    for (size_t i = 0; i < lane->line->head_count; i++) {
        const struct live_head *other = lane->line->heads[i];
        in_the_way |= other->lane == lane && other->state == HEAD_IN_SERVICE && is_scanned(other);
    }
    if (had_turn || !in_the_way || head->state != HEAD_OUT_OF_SERVICE ||
        head->reason != REASON_TIMEOUT)
        return false;

    int64_t turn = MAX(now, lane->next_probe_turn);
    lane->next_probe_turn = turn + MIN(PROBE_SPACING * head->definition->timeout, PROBE_PERIOD_MAX);
    head->has_probe_turn = turn > now;
    if (head->has_probe_turn)
        check_by(head, turn);
    return head->has_probe_turn;
}

void service_tick(struct live_head *head)
{
    struct traffic *traffic = traffic_of(head);
    if (traffic->now < head->next_check) {
        traffic_wake_at(traffic, head->next_check);
        return;
    }
    journal_silence(head);
    head->check_began = traffic->now;
    head->next_check = NEVER;
    if (must_wait_its_turn(head))
        return;
    if (!needs_check(head)) {
        service_check_ended(head);
        return;
    }
    connection_renew_if_mute(head->lane->line);
    head->check = (struct job){.kind = JOB_CHECK,
                               .rank = RANK_PERIODIC,
                               .due = traffic->now + check_period(head),
                               .head = head,
                               .repeatable = true};
    lane_submit(&head->check);
}
