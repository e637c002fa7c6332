/* The ways in which a simulated head or line can be told to misbehave. */
#ifndef TESTS_SIM_HEADS_FAULTS_H
#define TESTS_SIM_HEADS_FAULTS_H

#include "common/base/error.h"
#include "common/definitions/definitions.h"

enum fault_kind {
    FAULT_SILENT,
    FAULT_LATE,
    FAULT_TWICE,
    FAULT_WRONG_UNIT,
    FAULT_DRIP,
    FAULT_ECHO,
    FAULT_STRAY_BYTE,
    FAULT_BAD_CHECKSUM,
    FAULT_EXCEPTION,
    FAULT_HOLES,
    FAULT_FEW_REGISTERS,
    FAULT_FROZEN,
    FAULT_NAK,
    FAULT_RESTART,
    FAULT_OVER_RANGE,
    FAULT_SENSOR,
    FAULT_BUSY,
    FAULT_TABLE_ERROR,
    /* The rest strike the head's whole line. */
    FAULT_CLOSE_IDLE,
    FAULT_ONE_CONNECTION,
    FAULT_DEAF,
    FAULT_ABSENT,
    FAULT_KIND_COUNT
};

enum {
    FAULT_UNTIL_CLEARED = -1,
    FAULT_EVERY_RELAY = -1,
};

/* Heads and lines each have an array of these, by kind. A zeroed one is off. */
struct fault {
    int64_t times;    /* that it will still strike, or FAULT_UNTIL_CLEARED */
    int64_t argument; /* a duration or a number, as its kind has it */
};

static inline bool fault_is_of_line(enum fault_kind kind)
{
    return kind >= FAULT_CLOSE_IDLE;
}

/* Whether the fault strikes now, which uses up one of its times. */
static inline bool fault_strikes(struct fault *fault)
{
    if (fault->times == 0)
        return false;
    fault->times -= fault->times > 0;
    return true;
}

bool fault_find(const char *name, enum fault_kind *kind, struct error *error);

/* `argument` and `times` are as the user wrote them, or NULL. Refuses what `head` cannot show. */
bool fault_parse(const struct head *head, enum fault_kind kind, const char *argument,
                 const char *times, struct fault *fault, struct error *error);

/* One line for each kind. */
void faults_print(FILE *out);

#endif
