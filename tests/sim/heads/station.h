/* A simulated head, whatever its protocol: the channels that it serves, and its faults. */
#ifndef TESTS_SIM_HEADS_STATION_H
#define TESTS_SIM_HEADS_STATION_H

#include "tests/sim/heads/encode.h"
#include "tests/sim/heads/faults.h"
#include "tests/sim/signals/plant.h"
#include "tests/sim/signals/recording.h"
#include "tests/sim/wire.h"

/* Where values come from: the recording for the channels that it has, else the plant. */
struct source {
    struct plant *plant;
    struct recording *recording; /* or NULL */
    int64_t start, elapsed;
};

/* A channel as a head serves it. */
struct point {
    const struct device *device;
    const struct channel *channel;
    enum table table;
    int address; /* the relay, on an ASCII head */
    int rank;    /* of channels at one address, the highest is served */
    size_t index;
    struct scaling scaling;
    bool warned; /* that a value did not fit */
};

struct station {
    struct source *source;
    int address;          /* unit id or route */
    struct point *points; /* by table, address and rank */
    size_t point_count, point_capacity;
    int widest; /* of the points, in registers */
    struct fault faults[FAULT_KIND_COUNT];

    struct heartbeat heartbeat;
    uint16_t beat;

    struct ascii_device *devices; /* those that AV defined */
    int64_t busy_until;

    struct station *next; /* on its line */
};

/* The heads of one line. */
struct bus {
    const struct line *line;
    struct station *stations;
    struct fault faults[FAULT_KIND_COUNT];
};

/* One for each line, with the stations of its heads. A backup also gets its twin's channels. */
struct bus *buses_create(const struct definitions *definitions, struct source *source);
void buses_destroy(struct bus *buses, size_t count);

/* NULL if no head on the line has that unit id or route. */
struct station *bus_find(const struct bus *bus, int address);
struct station *buses_find_head(const struct bus *buses, const struct head *head);

/* The first point at or after the address; one past the last if there is none. */
struct point *station_seek(const struct station *station, enum table table, int address);

/* For each request: set the time, announce every point that it reads, then read them. */
void station_set_time(struct station *station, int64_t now);
void station_announce(struct station *station, const struct point *point);
const char *station_read_text(struct station *station, const struct point *point);

/* Before scale, offset and exponent. NaN for no reading. */
double station_read_raw(struct station *station, const struct point *point);

/* Sends the request back if the line or a fault does that. `station` may be NULL. */
void station_echo(struct station *station, const struct bus *bus, struct wire *wire,
                  const uint8_t *request, size_t size);

/* Sends a reply after `delay`, as the faults late, stray-byte, drip and twice would have it. */
void station_reply(struct station *station, struct wire *wire, const uint8_t *reply, size_t size,
                   int64_t delay);

#endif
