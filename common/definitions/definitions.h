/* Heads, lines and devices, as checked and completed from the engineers' YAML. Read-only. */
#ifndef COMMON_DEFINITIONS_DEFINITIONS_H
#define COMMON_DEFINITIONS_DEFINITIONS_H

#include <stdio.h>

#include "common/base/arena.h"
#include "common/definitions/processing.h"
#include "common/laws/law.h"
#include "common/text/decimal.h"
#include "common/vector/vector.h"

enum {
    DEVICES_MAX = 2000,
    DEVICE_CHANNELS_MAX = 2000,
    CHANNELS_MAX = 200000,
    LINES_MAX = 900,
    HEADS_MAX = 10000,
    NAME_LENGTH_MAX = 100, /* bytes */
};

struct place {
    const char *file;
    uint32_t line, column; /* from 1 */
};

enum protocol {
    PROTOCOL_MODBUS_TCP,
    PROTOCOL_MODBUS_RTU,
    PROTOCOL_MODBUS_RTU_OVER_TCP,
    PROTOCOL_ASCII_HEAD,
};

/* Each Modbus table has the number of the function that reads it. */
enum table {
    TABLE_NONE = 0,
    TABLE_COIL = 1,
    TABLE_DISCRETE = 2,
    TABLE_HOLDING = 3,
    TABLE_INPUT = 4,
};

/* Bit 0 reverses the words, bit 1 swaps the bytes of each. */
enum order {
    ORDER_ABCD,
    ORDER_CDAB,
    ORDER_BADC,
    ORDER_DCBA
};

enum channel_type {
    TYPE_UINT16,
    TYPE_INT16,
    TYPE_UINT32,
    TYPE_INT32,
    TYPE_UINT64,
    TYPE_INT64,
    TYPE_FLOAT32,
    TYPE_FLOAT64,
    TYPE_BCD16,
    TYPE_BCD32,
    TYPE_STRING,
};

/* An ASCII head's input ranges, in the order of their gain digits, 2 to 5. */
enum range {
    RANGE_10V,
    RANGE_1V,
    RANGE_100MV,
    RANGE_10MV
};

/* The words for each of the enumerations above, each list ending with NULL. */
extern const char *const protocol_names[],
    *const table_names[], *const order_names[], *const type_names[], *const range_names[];

struct framing {
    int data_bits, stop_bits;
    char parity; /* N, E or O */
};

/* One TCP connection or serial port. */
struct line {
    size_t index;
    const char *name; /* host:port, or the port's path */
    enum protocol protocol;
    const char *host; /* NULL on a serial port */
    int port;
    const char *serial; /* NULL on TCP. A relative path was resolved from its file's folder */
    int baud;           /* 0 on TCP unless stated */
    struct framing framing;
    bool echo;
    int64_t connect_pause, frame_gap;
    struct place place; /* of its first head */
};

struct heartbeat {
    enum table table; /* TABLE_NONE without one */
    int address;      /* on the wire */
    int64_t within;
};

struct head {
    size_t index;
    const char *name, *label;
    const struct line *line;
    int unit_id, route;
    int64_t timeout;
    int retries;
    enum order order;
    int address_base, max_registers, max_gap;
    struct heartbeat heartbeat;
    const struct head *backup;
    struct place place;
};

struct invalid_value {
    double real;
    uint64_t bits; /* two's complement, when is_whole */
    bool is_whole;
};

struct channel {
    const char *name, *label, *unit; /* never NULL */
    enum channel_kind kind;
    const struct head *head; /* NULL unless it is measured */

    enum table table; /* TABLE_NONE on an ASCII head */
    int address;      /* on the wire, from 0 */
    int width;        /* registers, or 1 for a coil or a discrete input */
    enum channel_type type;
    enum order order;
    int bit; /* -1 for the whole value */

    int relay;
    enum range range;

    const struct invalid_value *invalid;
    size_t invalid_count;
    bool scaled; /* by any of the next three */
    struct decimal scale, offset;
    const struct channel *exponent;

    const struct law *law; /* or NULL */
    struct cold_junction cold_junction;
    struct smoothing smoothing;
    struct decimal resolution; /* no digits without one */

    union derivation derivation;
    const size_t
        *inputs; /* channels of its device: those of its derivation, then a cold junction */
    size_t input_count;

    const struct threshold *thresholds;
    size_t threshold_count;
    struct margin sliding;

    int decimals;     /* to display; -1 for as many as the value needs */
    double low, high; /* infinite without limits */
    struct place place;
};

enum {
    ARCHIVE_OFF = -1,
    ARCHIVE_EVERY_VECTOR = 0
};

struct device {
    size_t index;
    const char *name, *label;
    int number; /* -1 without one */
    int64_t period;
    int64_t archive; /* a period, ARCHIVE_OFF or ARCHIVE_EVERY_VECTOR */
    struct alert alert;
    struct law_set laws;
    struct routine_file routine;
    int history;
    bool autostart;
    struct channel *channels;
    size_t channel_count;
    struct layout layout; /* one column for each channel */
    const size_t *order;  /* every channel's index, each after its inputs */
    size_t early_count;   /* how many of them, the first ones, do not wait for the routine */
    struct place place;
};

struct retention {
    int64_t age;
    uint64_t size;
    uint64_t low_space;
};

struct settings {
    int priority;         /* of the clock thread; the others lie just below */
    uint64_t cpus;        /* a bit for each; 0 for all */
    const char *timezone; /* "" for the system's */
    struct retention retention;
};

struct definitions {
    struct settings settings;
    struct law_set laws;
    struct line *lines;
    struct head *heads;
    struct device *devices;
    size_t line_count, head_count, device_count, channel_count;
    struct arena arena;
};

/* Whether a law, smoothing or a resolution changes its value. */
static inline bool channel_is_conditioned(const struct channel *channel)
{
    return channel->law || channel->smoothing.lambda > 0 || channel->resolution.digits;
}

/* Whether any of its vectors can be archived: thresholds ask for it even with `archive: off`. */
bool device_archives(const struct device *device);

/* As 8N1. False if it is not a framing. */
bool framing_parse(const char *text, struct framing *framing);

/* Whether a serial port can be set to this speed, and the list of those, for messages. */
bool baud_is_supported(int baud);
#define BAUD_RATES "300, 600, 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200 or 230400"

/*
 * Reads a file, or a folder's .yaml and .yml files. Unless all of it is coherent, prints every
 * error on `errors` as FILE:LINE:COLUMN: error: ... and returns NULL.
 */
struct definitions *definitions_load(const char *path, FILE *errors);
void definitions_destroy(struct definitions *definitions);

#endif
