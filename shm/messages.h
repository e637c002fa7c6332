/*
 * What goes on the POSIX message queues. Sizes fit stock limits for CLIENTS_MAX clients.
 *
 * A client creates its own queue and names it in a HELLO on the frontal's request queue. The
 * watcher takes the queue's owner as the client's identity, and sends a token there that every
 * later request must carry. The client holds a lock on its queue, by which its death shows.
 */
#ifndef SHM_MESSAGES_H
#define SHM_MESSAGES_H

#include <stdint.h>

enum {
    QUEUE_DEPTH = 10,
    CLIENTS_MAX = 64,
    MESSAGE_TEXT_SIZE = 512
};

/* For REQUEST_FOLLOW, in place of a device's index. */
enum {
    FOLLOW_NONE = -1,
    FOLLOW_ALL = -2
};

enum request_kind {
    REQUEST_HELLO = 1, /* text: the client's queue */
    REQUEST_GOODBYE,   /* has no result */
    REQUEST_FOLLOW,    /* number: whose vectors to announce */
    REQUEST_START,     /* name: a device */
    REQUEST_STOP,      /* name: a device */
    REQUEST_SHUTDOWN,
    REQUEST_TRACE,   /* name: a head, whose line is traced while this client lives */
    REQUEST_COMMAND, /* name: an ASCII head; text: a message. The result is its report */
    REQUEST_READ,    /* name: a Modbus head; table, number (the wire address) and count.
                        The result is the reply's data */
    REQUEST_SET,     /* name: a device; text: PATH=VALUE, with the path from the device on */
    REQUEST_ACCEPT,  /* name: a device; text: one of its integrals */
};

struct request {
    uint32_t version; /* SHM_VERSION */
    uint32_t kind;
    uint64_t token;
    uint32_t serial; /* comes back in the result */
    int32_t number;
    int32_t table, count;
    char name[104];
    char text[MESSAGE_TEXT_SIZE];
};

enum notice_kind {
    NOTICE_RESULT = 1,
    NOTICE_VECTORS, /* new ones are in the rings that the client follows */
    NOTICE_STATE,   /* a device, a head or the frontal changed state */
    NOTICE_JOURNAL, /* new entries are on disk */
    NOTICE_TRACE,
};

/* Only a result is sent whole; other notices end after `seq`. */
struct notice {
    uint32_t kind;
    uint32_t device; /* of the last vector announced */
    uint64_t seq;
    uint64_t token;
    uint32_t serial;
    uint8_t done;    /* else refused, and `text` says why */
    uint8_t more;    /* the text goes on in another notice */
    uint16_t length; /* of `text` */
    char text[MESSAGE_TEXT_SIZE];
};

#endif
