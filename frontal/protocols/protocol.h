/* A protocol's logic, as the concentrator calls it. A new protocol is a new table of these. */
#ifndef FRONTAL_PROTOCOLS_PROTOCOL_H
#define FRONTAL_PROTOCOLS_PROTOCOL_H

#include "frontal/traffic/state.h"

enum verdict_kind {
    VERDICT_UNRELATED, /* go on waiting */
    VERDICT_PROGRESS,  /* the answer follows, under a new watchdog */
    VERDICT_ANSWER,
    VERDICT_DECLINED, /* the head is there, and did nothing: ask again */
    VERDICT_FAILED,   /* no answer will come */
};

struct verdict {
    enum verdict_kind kind;
    enum reason reason;
    char detail[96]; /* says more than the reason does, or is empty */
};

struct protocol_logic {
    bool lane_per_head;
    bool quiet_after_timeout; /* a late reply would collide with the next exchange */

    /* Puts the job's next request in the lane, with its size and that of the longest reply. */
    void (*compose)(struct lane *lane, struct job *job);

    /* What a frame is to the lane's request. Called on idle lanes too. */
    struct verdict (*judge)(struct lane *lane, const struct frame *frame);

    /* Takes an answer. Returns whether the job is finished. */
    bool (*accept)(struct lane *lane, struct job *job, const struct frame *frame);

    /* Names the head on its line and, with a `lane`, the request in it. */
    void (*describe)(const struct head *head, const struct lane *lane, char *out, size_t size);

    /* Sets a demand's rank, and whether it is repeatable. */
    void (*classify)(struct job *job);
};

extern const struct protocol_logic modbus_tcp_logic, modbus_rtu_logic, ascii_logic;

#endif
