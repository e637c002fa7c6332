/* The traffic's state, shared by its parts and by the protocols. */
#ifndef FRONTAL_TRAFFIC_STATE_H
#define FRONTAL_TRAFFIC_STATE_H

#include "common/lines/read_plan.h"
#include "frontal/protocols/owed.h"
#include "frontal/traffic/traffic.h"

enum job_kind {
    JOB_SCAN,    /* one device's readings from one head */
    JOB_CHECK,   /* the head's heartbeat, or else any sign of life */
    JOB_PARTING, /* tells the head that a device has stopped */
    JOB_DEMAND,
};

/* The order in which a lane serves its jobs. */
enum job_rank {
    RANK_COMMAND,
    RANK_PERIODIC,
    RANK_URGENT_DEMAND,
    RANK_DEMAND
};

/* How long a demand may wait for its turn, before each attempt. */
#define DEMAND_PATIENCE (5 * SECOND)

/* Work for one head, of one request or several. */
struct job {
    enum job_kind kind;
    enum job_rank rank;
    int64_t due; /* orders the jobs of one rank; a demand is dropped at this time */
    struct live_head *head;
    struct part *part;     /* of a scan or a parting */
    struct demand *demand; /* of a demand */
    struct job *next;
    bool active;     /* waiting or in flight */
    bool repeatable; /* false if carrying it out twice would do harm */
    bool repeated;   /* the present request was sent again for free, after a line closed */
    bool heard;      /* the head has answered something */
    bool in_doubt;   /* it may have been carried out, and cannot be repeated */
    int failures;    /* of the present request */
    int step;        /* the protocol's */
    size_t item;     /* a scan's first item that is not read yet */
    enum reason fault;
};

/* What one device takes from one head, or from that head's backup. */
struct part {
    struct live_device *device;
    struct live_head *head;
    struct part *next_of_head;
    struct read_plan *plan;
    struct job scan;
    uint64_t faults_logged; /* a bit for each reason */
    int64_t last_fault;

    /* Modbus */
    bool all_refused, split_logged;
    bool *twins; /* RTU, by item: the read that starts there does repeat the one before it */

    /* ASCII: what the head itself, then its backup, knows of the device */
    struct acquaintance {
        bool told;
        bool in_the_way;     /* it holds an older definition under this number */
        unsigned defined_in; /* the head's era in which it accepted the device; 0 for none */
        struct job parting;
    } acquaintances[2];
};

struct live_device {
    const struct device *definition;
    struct reading *readings;
    struct read_plan *plans;
    struct part *parts;
    size_t part_count, parts_scanning;
    bool running;
    int64_t next_scan;
};

struct live_head {
    const struct head *definition;
    struct shm_head *figures;
    struct lane *lane;
    struct part *parts;
    struct live_head *backup;
    enum head_state state;
    bool on_backup;
    int64_t probation, handed_back; /* how long it must be steady to return; when it last did */
    int unanswered;                 /* attempts in a row */
    enum reason reason;             /* of the last failed attempt */
    char cause[SHM_NOTE_SIZE];
    int64_t last_answer, steady_since, reply_time;

    struct job check;
    int64_t next_check, check_began, back_off;
    bool has_probe_turn; /* at `next_check` */

    bool frozen, has_beat;
    bool beat_seen; /* since the last unanswered attempt */
    uint16_t beat;
    int64_t beat_changed, beat_tried;

    bool logged_silent;
    unsigned changes_folded;
    int64_t log_debt; /* until when the journal has heard enough of this head */

    struct owed *owed, own_owed; /* RTU: heads that are one unit share it */
    unsigned era;                /* ASCII: rises when its definitions may have been changed */
};

/* Where one request at a time is in flight: a Modbus line, or one ASCII head. */
struct lane {
    struct live_line *line;
    struct lane *next_of_line;
    struct job *first, *last; /* waiting, in the order of service */
    int64_t hold;             /* nothing is sent before this */
    int64_t next_probe_turn;  /* for a silent head, while others are being scanned */

    struct live_head *head; /* of the request in flight; NULL when idle */
    struct job *job;        /* NULL if it was abandoned meanwhile */
    uint8_t *request;
    size_t request_size, reply_size;
    int64_t sent_at, deadline;
    struct read read; /* Modbus */
    bool is_fence;    /* RTU: see owed.h */
    int requester;    /* ASCII */
    bool acknowledged;
};

struct live_line {
    const struct line *definition;
    const struct protocol_logic *protocol;
    struct traffic *traffic;
    struct shm_line *figures;
    struct lane *lanes;
    struct live_head **heads;
    size_t head_count;
    enum line_state state;
    bool closing; /* at our own wish; the state is LINE_CONNECTING */
    bool proven;  /* this connection has carried an answer */
    int64_t opened_at, hold, connect_deadline;
    unsigned serial; /* numbers the requests */
};

struct traffic {
    const struct definitions *definitions;
    struct traffic_outputs outputs;
    struct live_line *lines;
    struct live_head *heads;
    struct live_device *devices;
    struct job demands[CLIENTS_MAX];
    size_t partings;
    int64_t now;
    int64_t wake; /* no watchdog is due before this */
    struct arena arena;
};

static inline struct traffic *traffic_of(const struct live_head *head)
{
    return head->lane->line->traffic;
}

/* Returns `time`, having made sure that traffic_tick looks around by then. */
static inline int64_t traffic_wake_at(struct traffic *traffic, int64_t time)
{
    if (time < traffic->wake)
        traffic->wake = time;
    return time;
}

static inline struct reading *part_reading(const struct part *part, size_t item)
{
    const struct live_device *device = part->device;
    return &device->readings[part->plan->items[item].channel - device->definition->channels];
}

#endif
