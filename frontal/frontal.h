/* What the frontal's threads share. It is built once, and lasts as long as the process. */
#ifndef FRONTAL_FRONTAL_H
#define FRONTAL_FRONTAL_H

#include <pthread.h>
#include <semaphore.h>

#include "common/processing/chain.h"
#include "frontal/frame_pool.h"
#include "frontal/mailbox.h"
#include "frontal/traffic/traffic.h"
#include "shm/audience.h"
#include "shm/segment.h"

/* An order waits this long for the disk, so that the next command finds it all there. */
#define FRONTAL_FLUSH_TIME (500 * MILLISECOND)

/*
 * A device's one scan under way. The clock claims it, the concentrator fills the chain's readings,
 * and acquisition takes those and frees it. So scans never overlap, and no mailbox can overflow.
 */
struct scan {
    atomic_bool under_way;
    _Atomic int64_t time, steady; /* its instant, on the wall clock and on the monotonic one */
    struct chain *chain;

    _Atomic int64_t period;     /* in force; acquisition changes it */
    atomic_bool period_is_news; /* a MESSAGE_PERIOD waits for the clock, so no other is sent */

    /* Acquisition's own. */
    struct runner *runner; /* NULL without a routine */
    bool awaits_routine;   /* the chain is between its halves */
    int64_t begun;         /* `steady` of the scan in the chain */
    struct chatter *chatter;
    struct producers *producers; /* NULL without common channels */
    int64_t held_until;          /* while its readings wait for its producers; else 0 */
    const struct device *next_held;
};

/* One line, between its reader, the writer and the concentrator. */
struct link {
    const struct line *line;
    struct frontal *frontal;
    struct frame_pool outgoing, incoming;
    sem_t connect_order;
    atomic_bool traced;

    /* Why it last closed: the reader's to write, from a connect order until MESSAGE_CLOSED. */
    enum reason reason;
    struct error cause;

    /* Held around each write, so that no frame goes to a descriptor that another line has reused.
     */
    pthread_mutex_t mutex;
    int fd;             /* -1 when closed */
    uint64_t requests;  /* written so far */
    uint8_t request[8]; /* how the last one began */
    int64_t patience;   /* for its reply */
};

struct frontal {
    const struct definitions *definitions;
    struct segment *segment;
    struct audience *audience;
    struct journal *journal;
    struct archiver *archiver;
    struct concentrator *concentrator;
    struct saved_state *saved_state; /* the watcher's */
    struct keeper *keeper;
    struct schedule *schedule; /* the clock's */
    struct scan *scans;        /* one for each device */
    struct link *links;        /* one for each line */

    /* Inherits priority. Others than acquisition hold it for a few chain calls, and no I/O. */
    pthread_mutex_t chains_mutex;

    struct mailbox *to_clock, *to_concentrator, *to_writer, *to_acquisition;
    sem_t settled; /* a start or stop has passed through to acquisition */

    struct demand *demands;                 /* one for each client's place */
    atomic_bool demands_ended[CLIENTS_MAX]; /* set by the concentrator, then `watcher_bell` rung */
    int watcher_bell;                       /* an eventfd */
    atomic_bool stopping;
};

#endif
