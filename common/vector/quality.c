#include "common/vector/quality.h"

const char *quality_name(enum quality quality)
{
    static const char *const names[] = {"good", "held", "suspect", "bad"};
    return names[quality];
}

const char *reason_text(enum reason reason)
{
    static const char *const texts[REASON_COUNT] = {
        [REASON_NONE] = "",
        [REASON_NOT_READ] = "not read yet",
        [REASON_STOPPED] = "device stopped",
        [REASON_LATE] = "no recent scan",
        [REASON_NO_FRONTAL] = "frontal ended or stalled",
        [REASON_TIMEOUT] = "no reply (timeout)",
        [REASON_UNREACHABLE] = "head unreachable",
        [REASON_GARBLED] = "garbled reply",
        [REASON_WRONG_UNIT] = "reply from another unit",
        [REASON_ECHO] = "the line echoes requests",
        [REASON_ILLEGAL_FUNCTION] = "illegal function (exception 1)",
        [REASON_ILLEGAL_ADDRESS] = "illegal address (exception 2)",
        [REASON_ILLEGAL_VALUE] = "illegal value (exception 3)",
        [REASON_HEAD_FAILURE] = "the head reports a failure",
        [REASON_BUSY] = "head busy",
        [REASON_GATEWAY] = "the gateway cannot reach the unit",
        [REASON_REJECTED] = "the head rejects the command",
        [REASON_HEARTBEAT] = "heartbeat stopped",
        [REASON_OVER_RANGE] = "over range",
        [REASON_SENSOR_FAULT] = "sensor fault",
        [REASON_INVALID] = "invalid reading",
        [REASON_NOT_FINITE] = "not a finite number",
        [REASON_NOT_BCD] = "not a BCD number",
        [REASON_EXPONENT] = "invalid exponent",
        [REASON_LIMITS] = "outside limits",
        [REASON_OUTSIDE_LAW] = "outside the law's range",
        [REASON_COLD_JUNCTION] = "no cold junction reading",
        [REASON_PRODUCER_STOPPED] = "its source device is stopped",
        [REASON_PRODUCER_LATE] = "its source device is late",
        [REASON_GAP] = "gap in the integral",
        [REASON_INPUT] = "an input is not good",
        [REASON_NO_ROUTINE] = "routine not running",
        [REASON_ROUTINE_CRASHED] = "the routine crashed",
        [REASON_ROUTINE_LATE] = "the routine missed its deadline",
        [REASON_EMPTY] = "not in the recording",
        [REASON_ROUNDED] = "rounded to a whole number",
    };
    return reason < REASON_COUNT ? texts[reason] : "unknown reason";
}
