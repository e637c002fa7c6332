/*
 * The shared memory of one instance. The frontal alone writes it; clients map it read-only.
 * Offsets count from its start. Plain fields never change once `magic` is set.
 */
#ifndef SHM_LAYOUT_H
#define SHM_LAYOUT_H

#include <stdatomic.h>
#include <stdint.h>

#include "common/base/moment.h"

#define SHM_MAGIC UINT64_C(0x4C41544E4F5246) /* "FRONTAL" */
enum {
    SHM_VERSION = 1
};

/* The clock beats at least this often. After SHM_HEARTBEAT_LOST nothing here is current. */
#define SHM_HEARTBEAT_PERIOD (250 * MILLISECOND)
#define SHM_HEARTBEAT_LOST (1500 * MILLISECOND)

/* A figure with one writer, read without a lock. */
typedef _Atomic uint64_t shm_figure;

static inline uint64_t shm_get(const shm_figure *figure)
{
    return atomic_load_explicit(figure, memory_order_acquire);
}

static inline void shm_set(shm_figure *figure, uint64_t value)
{
    atomic_store_explicit(figure, value, memory_order_release);
}

static inline void shm_add(shm_figure *figure, uint64_t amount)
{
    shm_set(figure, shm_get(figure) + amount);
}

/* Words that change, under a sequence lock: see slot.h. */
enum {
    SHM_NOTE_SIZE = 320
};
struct shm_note {
    shm_figure stamp;
    shm_figure words[SHM_NOTE_SIZE / 8];
};

/* Durations in microseconds, to within 7%: see histogram.h. */
enum {
    SHM_HISTOGRAM_BUCKETS = 400
};
struct shm_histogram {
    shm_figure max;
    shm_figure buckets[SHM_HISTOGRAM_BUCKETS];
};

enum line_state {
    LINE_CLOSED,
    LINE_CONNECTING,
    LINE_OPEN
};

struct shm_line {
    uint64_t name, protocol; /* offsets of texts */
    double planned_load;     /* 1 is all of its time; 0 when its speed is unknown */
    shm_figure state;        /* enum line_state */
    shm_figure connections;  /* since the frontal started */
    shm_figure discarded;    /* frames that answered no request */
};

enum head_state {
    HEAD_STARTING,
    HEAD_IN_SERVICE,
    HEAD_OUT_OF_SERVICE,
    HEAD_FROZEN
};

/* Kinds of failed attempt. */
enum head_error {
    HEAD_TIMEOUTS,
    HEAD_LINE_ERRORS,
    HEAD_GARBLED,
    HEAD_WRONG_UNIT,
    HEAD_EXCEPTIONS,
    HEAD_ERROR_KINDS
};

struct shm_head {
    uint64_t name, label; /* offsets of texts */
    uint64_t line;        /* index */
    shm_figure state;     /* enum head_state */
    shm_figure on_backup; /* 1 while its backup is read in its place */
    shm_figure requests, retries;
    shm_figure errors[HEAD_ERROR_KINDS];
    struct shm_histogram reply_times;
    struct shm_note cause; /* of the last failed attempt */
};

#define SHM_NO_HEAD UINT32_MAX /* the channel is not measured */

struct shm_channel {
    uint64_t name, label, unit; /* offsets of texts */
    uint32_t head;              /* index, or SHM_NO_HEAD */
    uint32_t kind;              /* enum value_kind */
    uint32_t cell_count;
    int32_t decimals; /* -1 for as many as the value needs */
    double low, high; /* infinite without limits */
};

enum device_state {
    DEVICE_STOPPED,
    DEVICE_RUNNING
};

struct shm_device {
    uint64_t name, label;             /* offsets of texts */
    int64_t period;                   /* outside alerts */
    uint64_t channels, channel_count; /* offset of an array of shm_channel */
    uint64_t ring, slot_count;        /* see slot.h */
    uint64_t history;                 /* vectors that clients may take; at most slot_count */
    uint64_t first_seq;               /* of the first vector of this run of the frontal */
    shm_figure state;                 /* enum device_state */
    shm_figure period_in_force;       /* see shm_device_period */
    shm_figure started_seq;           /* of the first vector since the device last started */
    shm_figure latest_seq;            /* first_seq - 1 before the first */
    shm_figure published_at;          /* monotonic */
    shm_figure overruns;              /* scans skipped */
};

/* One frame seen on a traced line. Longer frames keep their beginning. */
enum {
    SHM_TRACE_SLOTS = 512,
    SHM_TRACE_BYTES = 264
};
struct shm_trace_entry {
    int64_t time;
    uint32_t line;
    uint16_t size; /* on the wire */
    uint8_t sent;
    uint8_t is_text;
    uint8_t bytes[SHM_TRACE_BYTES];
};

struct shm_header {
    shm_figure magic; /* set last, once the frontal serves */
    uint64_t version, size;
    uint64_t pid;
    int64_t started;         /* wall clock */
    uint64_t data, timezone; /* offsets of texts: the absolute data folder; a zone or "" */
    uint64_t lines, line_count, heads, head_count, devices, device_count; /* arrays */
    uint64_t trace;                                                       /* a ring of slots */

    shm_figure heartbeat; /* monotonic */
    shm_figure stopping;
    shm_figure sched_fifo, memory_locked;
    shm_figure realtime; /* both */
    shm_figure clients;
    shm_figure latest_trace;
    shm_figure archived, archive_waiting, archive_lost; /* vectors */
    struct shm_note archive_trouble;                    /* "" while all is well */
    struct shm_histogram lateness;                      /* of the clock's wake-ups */
};

const char *line_state_name(enum line_state state);
const char *head_state_name(enum head_state state);
const char *head_error_name(enum head_error error);
const char *device_state_name(enum device_state state);

static inline const void *shm_at(const struct shm_header *header, uint64_t offset)
{
    return (const char *)header + offset;
}

static inline const char *shm_text(const struct shm_header *header, uint64_t offset)
{
    return shm_at(header, offset);
}

static inline const struct shm_line *shm_line(const struct shm_header *header, uint64_t index)
{
    return (const struct shm_line *)shm_at(header, header->lines) + index;
}

static inline const struct shm_head *shm_head(const struct shm_header *header, uint64_t index)
{
    return (const struct shm_head *)shm_at(header, header->heads) + index;
}

static inline const struct shm_device *shm_device(const struct shm_header *header, uint64_t index)
{
    return (const struct shm_device *)shm_at(header, header->devices) + index;
}

static inline const struct shm_channel *shm_channel(const struct shm_header *header,
                                                    const struct shm_device *device, uint64_t index)
{
    return (const struct shm_channel *)shm_at(header, device->channels) + index;
}

/* The alert period while a fixed threshold is crossed, else the ordinary one. */
static inline int64_t shm_device_period(const struct shm_device *device)
{
    return (int64_t)shm_get(&device->period_in_force);
}

/* Vectors published since the frontal started. */
static inline uint64_t shm_device_vectors(const struct shm_device *device)
{
    return shm_get(&device->latest_seq) + 1 - device->first_seq;
}

uint64_t shm_head_errors(const struct shm_head *head);

#endif
