/* The arithmetic of scanning: cycles, time on the wire, and each line's load. */
#ifndef COMMON_LINES_SCAN_TABLE_H
#define COMMON_LINES_SCAN_TABLE_H

#include "common/definitions/definitions.h"

enum {
    RTU_READ_SIZE = 8,      /* bytes of a read request */
    RTU_REPLY_OVERHEAD = 5, /* bytes of its reply besides the data */
};

struct cycles {
    int64_t minor; /* every scan falls on a multiple of it; 0 with no device */
    int64_t major; /* the pattern repeats after it; NEVER if that takes centuries */
};

struct cycles scan_table_cycles(const struct definitions *definitions);

/* How long this many characters take; 0 when the line's speed is unknown. */
int64_t scan_table_wire_time(const struct line *line, size_t characters);

/* The silence to keep before each request. */
int64_t scan_table_silence(const struct line *line);

/* How often a head's heartbeat register is read. */
int64_t scan_table_heartbeat_period(const struct head *head);

/*
 * For each line, the share of its time that scans take with every device running and every backup
 * in use. The heads' own delays are not known, and not counted. To be freed with free().
 */
double *scan_table_loads(const struct definitions *definitions);

#endif
