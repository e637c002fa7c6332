/* A queue of typed messages from any threads to one. Its depth is fixed, and enough by design. */
#ifndef FRONTAL_MAILBOX_H
#define FRONTAL_MAILBOX_H

#include <stddef.h>
#include <stdint.h>

enum message_kind {
    /* These pass from the clock to the concentrator to acquisition, so all see one order. */
    MESSAGE_START, /* device */
    MESSAGE_STOP,  /* device */
    MESSAGE_QUIT,

    MESSAGE_SCAN,     /* device, time: when its next scan is due */
    MESSAGE_SCANNED,  /* device */
    MESSAGE_COMPUTED, /* device: its routine has answered or failed */
    MESSAGE_PERIOD,   /* device: its period in force has changed */
    MESSAGE_SEND,     /* link, frame, time: how long the reply may take */
    MESSAGE_RECEIVED, /* link, frame */
    MESSAGE_OPENED,   /* link */
    MESSAGE_CLOSED,   /* link */
    MESSAGE_DEMAND,   /* demand */
};

struct message {
    enum message_kind kind;
    union {
        const struct device *device;
        struct link *link;
        struct demand *demand;
    };
    struct frame *frame;
    int64_t time;
};

enum {
    MAILBOX_BATCH = 64
};

struct mailbox;

struct mailbox *mailbox_create(size_t depth);

/* Queues a message without waking the receiver, so that one mailbox_wake serves many. */
void mailbox_put(struct mailbox *mailbox, struct message message);
void mailbox_wake(struct mailbox *mailbox);
void mailbox_send(struct mailbox *mailbox, struct message message);

/* Takes what waits, or sleeps for it until the monotonic `deadline`. Returns how many, maybe 0. */
size_t mailbox_take(struct mailbox *mailbox, struct message batch[MAILBOX_BATCH], int64_t deadline);

#endif
