/* Whether each head is in service: its errors, probes, heartbeat and backup. */
#ifndef FRONTAL_TRAFFIC_SERVICE_H
#define FRONTAL_TRAFFIC_SERVICE_H

#include "frontal/traffic/state.h"

/* Attempts in a row after which a head is out of service. */
enum {
    UNANSWERED_MAX = 3
};

void service_begin(struct live_head *head);

static inline bool service_is_usable(const struct live_head *head)
{
    return head->state == HEAD_IN_SERVICE || head->state == HEAD_STARTING;
}

/* Counts an error and keeps its cause. `lane` holds the request, if one was sent. */
void service_note_error(struct live_head *head, const struct lane *lane, enum reason reason,
                        const char *detail);
void service_note_reply_time(struct live_head *head, int64_t duration);

/* A value read from the heartbeat register, or NULL if the head refused to give it. */
void service_note_beat(struct live_head *head, const uint16_t *beat);

/* The outcome of an attempt. After service_unanswered the caller advances the head's lane. */
void service_answered(struct live_head *head);
void service_unanswered(struct live_head *head);

/* Every request of a scan was answered. */
void service_scanned(struct live_head *head);

/* The check was given up; `heard` if the head answered at all, as by saying that it is busy. */
void service_check_failed(struct live_head *head, bool heard);
void service_check_ended(struct live_head *head);
void service_tick(struct live_head *head);

/* For the journal. `device` may be "". */
__attribute__((format(printf, 4, 5))) void service_event(const struct live_head *head,
                                                         const char *code, const char *device,
                                                         const char *format, ...);

#endif
