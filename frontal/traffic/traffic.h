/*
 * The concentrator's logic: the state of every line and head. It is told what happened and when,
 * and says what to do through its outputs. It reads no clock, does no I/O and, once created,
 * allocates nothing. Times are monotonic.
 */
#ifndef FRONTAL_TRAFFIC_TRAFFIC_H
#define FRONTAL_TRAFFIC_TRAFFIC_H

#include "common/definitions/definitions.h"
#include "common/lines/ascii_frame.h"
#include "common/vector/reading.h"
#include "frontal/protocols/frame.h"
#include "shm/layout.h"
#include "shm/messages.h"

struct traffic;

/* A client's request to a head. It is the traffic's from traffic_demand until `answered`. */
struct demand {
    size_t slot; /* below CLIENTS_MAX, and used by one demand at a time */
    const struct head *head;
    enum table table; /* a Modbus read */
    int address, count;
    char message[MESSAGE_TEXT_SIZE]; /* or an ASCII command */

    bool done;
    size_t size;
    char result[ASCII_FRAME_MAX]; /* the data or the report; unless done, the cause */
};

/* None of these may call back into the traffic. */
struct traffic_outputs {
    void *context;
    /* Followed by traffic_opened or traffic_closed. */
    void (*connect)(void *context, const struct line *line);
    /* Followed by traffic_closed. */
    void (*disconnect)(void *context, const struct line *line);
    /* `patience` is how long the reply may take. */
    void (*send)(void *context, const struct line *line, const uint8_t *bytes, size_t size,
                 int64_t patience);
    /* Every reading of the device is filled, or failed. */
    void (*scanned)(void *context, const struct device *device);
    void (*answered)(void *context, struct demand *demand);
    /* `device` is "" for an event of the head as a whole. */
    void (*event)(void *context, const char *code, const char *device, const char *head,
                  const char *text);
};

/* `readings` has each device's array. States and counters are kept in `lines` and `heads`. */
struct traffic *traffic_create(const struct definitions *definitions,
                               struct reading *const *readings, struct shm_line *lines,
                               struct shm_head *heads, struct traffic_outputs outputs, int64_t now);
void traffic_destroy(struct traffic *traffic);

void traffic_start(struct traffic *traffic, const struct device *device, int64_t now);

/* Abandons a scan under way, and takes leave of the heads that expect it. */
void traffic_stop(struct traffic *traffic, const struct device *device, int64_t now);

/* Whether leave is still being taken of a head. */
bool traffic_is_parting(const struct traffic *traffic);

/* The previous scan must have ended. `next_scan` tells how much time is left for demands. */
void traffic_scan(struct traffic *traffic, const struct device *device, int64_t next_scan,
                  int64_t now);
void traffic_demand(struct traffic *traffic, struct demand *demand, int64_t now);

void traffic_opened(struct traffic *traffic, const struct line *line, int64_t now);

/* `reason` is REASON_UNREACHABLE, or REASON_GARBLED when the stream lost its framing. */
void traffic_closed(struct traffic *traffic, const struct line *line, enum reason reason,
                    const char *cause, int64_t now);
void traffic_received(struct traffic *traffic, const struct line *line, const struct frame *frame,
                      int64_t now);

/* Runs the watchdogs that are due. Returns when to call it again at the latest. */
int64_t traffic_tick(struct traffic *traffic, int64_t now);

#endif
