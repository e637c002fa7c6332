#include "tests/sim/heads/faults.h"

#include <strings.h>

#include "common/base/moment.h"
#include "common/text/duration.h"
#include "common/text/nearest.h"
#include "common/text/number.h"

enum scope {
    ANY_HEAD,
    MODBUS_HEAD,
    ASCII_HEAD,
    WITH_CHECKSUM,
    WITH_HEARTBEAT,
    OVER_TCP
};

static const char *const scope_words[] = {
    [MODBUS_HEAD] = "a Modbus head",
    [ASCII_HEAD] = "an ASCII head",
    [WITH_CHECKSUM] = "a head whose frames have a checksum, which Modbus TCP's do not",
    [WITH_HEARTBEAT] = "a head with a heartbeat",
    [OVER_TCP] = "a head on TCP",
};

/* An argument is a duration unless it has a `max`. */
static const struct kind {
    const char *name, *argument, *help;
    enum scope scope;
    int64_t fallback, min, max;
} kinds[FAULT_KIND_COUNT] = {
    [FAULT_SILENT] = {"silent", NULL, "does not answer", ANY_HEAD, 0, 0, 0},
    [FAULT_LATE] = {"late", "DURATION", "answers after its timeout", ANY_HEAD, 0, 0, 0},
    [FAULT_TWICE] = {"twice", NULL, "sends its reply twice", ANY_HEAD, 0, 0, 0},
    [FAULT_WRONG_UNIT] = {"wrong-unit", NULL, "answers as the next unit or route", ANY_HEAD, 0, 0,
                          0},
    [FAULT_DRIP] = {"drip", "DURATION", "pauses between bytes", ANY_HEAD, 20 * MILLISECOND, 0, 0},
    [FAULT_ECHO] = {"echo", NULL, "sends the request back first", ANY_HEAD, 0, 0, 0},
    [FAULT_STRAY_BYTE] = {"stray-byte", "BYTE", "adds a byte before its reply", ANY_HEAD, 0, 0,
                          UINT8_MAX},
    [FAULT_BAD_CHECKSUM] = {"bad-checksum", NULL, "spoils its reply's checksum", WITH_CHECKSUM, 0,
                            0, 0},
    [FAULT_EXCEPTION] = {"exception", "CODE", "answers with a Modbus exception", MODBUS_HEAD, 6, 1,
                         11},
    [FAULT_HOLES] = {"holes", NULL, "refuses reads of undefined addresses", MODBUS_HEAD, 0, 0, 0},
    [FAULT_FEW_REGISTERS] = {"few-registers", "COUNT", "refuses longer reads", MODBUS_HEAD, 8, 1,
                             124},
    [FAULT_FROZEN] = {"frozen", NULL, "stops its heartbeat", WITH_HEARTBEAT, 0, 0, 0},
    [FAULT_NAK] = {"nak", "DIGIT", "refuses commands", ASCII_HEAD, 1, 1, 3},
    [FAULT_RESTART] = {"restart", NULL, "forgets its devices", ASCII_HEAD, 0, 0, 0},
    [FAULT_OVER_RANGE] = {"over-range", "RELAY", "reports DEBORDE", ASCII_HEAD, FAULT_EVERY_RELAY,
                          0, 999},
    [FAULT_SENSOR] = {"sensor-fault", NULL, "reports E8 to VA", ASCII_HEAD, 0, 0, 0},
    [FAULT_BUSY] = {"busy", NULL, "reports 01 to RG", ASCII_HEAD, 0, 0, 0},
    [FAULT_TABLE_ERROR] = {"table-error", NULL, "reports 02 to RG", ASCII_HEAD, 0, 0, 0},
    [FAULT_CLOSE_IDLE] = {"close-idle", "DURATION", "its line closes idle connections", OVER_TCP,
                          500 * MILLISECOND, 0, 0},
    [FAULT_ONE_CONNECTION] = {"one-connection", NULL, "its line closes a second connection",
                              OVER_TCP, 0, 0, 0},
    [FAULT_DEAF] = {"deaf", "DURATION", "its line ignores requests just after connecting", OVER_TCP,
                    SECOND, 0, 0},
    [FAULT_ABSENT] = {"absent", "DURATION", "its line is unplugged", ANY_HEAD, NEVER, 0, 0},
};

bool fault_find(const char *name, enum fault_kind *kind, struct error *error)
{
    struct nearest nearest = {.wanted = name};
    for (*kind = 0; *kind < FAULT_KIND_COUNT; ++*kind) {
        if (strcasecmp(name, kinds[*kind].name) == 0)
            return true;
        nearest_offer(&nearest, kinds[*kind].name);
    }
    return FAIL(error, "there is no fault '%s'%s", name,
                nearest.best ? nearest_hint(&nearest) : "; frontal-sim --list-faults names them");
}

static bool is_in_scope(const struct head *head, enum scope scope)
{
    switch (scope) {
    case MODBUS_HEAD:
        return head->line->protocol != PROTOCOL_ASCII_HEAD;
    case ASCII_HEAD:
        return head->line->protocol == PROTOCOL_ASCII_HEAD;
    case WITH_CHECKSUM:
        return head->line->protocol != PROTOCOL_MODBUS_TCP;
    case WITH_HEARTBEAT:
        return head->heartbeat.table != TABLE_NONE;
    case OVER_TCP:
        return head->line->host != NULL;
    default:
        return true;
    }
}

static bool parse_argument(const struct kind *kind, const char *text, int64_t *argument,
                           struct error *error)
{
    if (!kind->argument)
        return FAIL(error, "%s takes no argument", kind->name);
    if (kind->max == 0)
        return (duration_parse(text, argument) && *argument > 0 && *argument <= DAY) ||
               FAIL(error, "%s takes a duration of up to a day, such as 500ms, not '%s'",
                    kind->name, text);
    return (number_parse_integer(text, argument) && *argument >= kind->min &&
            *argument <= kind->max) ||
           FAIL(error, "%s takes a whole number from %d to %d, not '%s'", kind->name,
                (int)kind->min, (int)kind->max, text);
}

static bool parse_times(enum fault_kind kind, const char *text, int64_t *times, struct error *error)
{
    if (kind == FAULT_ABSENT)
        return FAIL(error, "absent is not counted; give it a duration, as in absent=5s");
    *times = 1;
    return strcasecmp(text, "once") == 0 || (number_parse_integer(text, times) && *times > 0) ||
           FAIL(error, "a fault strikes 'once' or a number of times, not '%s'", text);
}

bool fault_parse(const struct head *head, enum fault_kind kind, const char *argument,
                 const char *times, struct fault *fault, struct error *error)
{
    if (!is_in_scope(head, kinds[kind].scope))
        return FAIL(error, "%s does not apply to %s: it needs %s", kinds[kind].name, head->name,
                    scope_words[kinds[kind].scope]);

    fault->times = kind == FAULT_RESTART ? 1 : FAULT_UNTIL_CLEARED;
    fault->argument = kind == FAULT_LATE ? head->timeout * 3 / 2 : kinds[kind].fallback;
    return (!argument || parse_argument(&kinds[kind], argument, &fault->argument, error)) &&
           (!times || parse_times(kind, times, &fault->times, error));
}

void faults_print(FILE *out)
{
    for (const struct kind *kind = kinds; kind < kinds + FAULT_KIND_COUNT; kind++) {
        char usage[40];
        snprintf(usage, sizeof usage, kind->argument ? "%s[=%s]" : "%s", kind->name,
                 kind->argument);
        fprintf(out, "%-24s %s\n", usage, kind->help);
    }
}
