#include "common/processing/chain_event.h"

#include "common/text/duration.h"
#include "common/text/text.h"

const char *chain_event_code(const struct chain_event *event)
{
    static const char *const codes[] = {
        [CHAIN_THRESHOLD] = "threshold",
        [CHAIN_THRESHOLD_END] = "threshold_end",
        [CHAIN_THRESHOLD_OFF] = "threshold_end",
        [CHAIN_CHANNEL_BAD] = "channel_bad",
        [CHAIN_CHANNEL_BAD_END] = "channel_bad_end",
        [CHAIN_INTEGRAL_GAP] = "integral_gap",
        [CHAIN_INTEGRAL_GAP_END] = "integral_gap_end",
        [CHAIN_INTEGRAL_RESUMED] = "integral_resumed",
        [CHAIN_ALERT] = "alert",
        [CHAIN_ALERT_END] = "alert_end",
    };
    return codes[event->kind];
}

static void describe_threshold(const struct chain_event *event, const char *value, char *out,
                               size_t size)
{
    const struct threshold *threshold = event->threshold;
    char level[NUMBER_SIZE];
    number_print(level, threshold->level);
    if (event->kind == CHAIN_THRESHOLD)
        snprintf(out, size, "crosses its threshold %s: %s is %s %s", threshold->name, value,
                 threshold->above ? "above" : "below", level);
    else if (event->kind == CHAIN_THRESHOLD_END)
        snprintf(out, size, "is back from its threshold %s, at %s", threshold->name, value);
    else
        snprintf(out, size, "leaves its threshold %s, which was switched off", threshold->name);
}

static void describe_channel(const struct chain_event *event, char *out, size_t size)
{
    char number[NUMBER_SIZE], value[NUMBER_SIZE + NAME_LENGTH_MAX + 1];
    const char *unit = event->channel->unit;
    number_print(number, event->value);
    snprintf(value, sizeof value, "%s%s%s", number, *unit ? " " : "", unit);

    if (event->threshold)
        describe_threshold(event, value, out, size);
    else if (event->kind == CHAIN_CHANNEL_BAD)
        snprintf(out, size, "stays bad, so its thresholds are blind: %s",
                 reason_text(event->reason));
    else if (event->kind == CHAIN_CHANNEL_BAD_END && event->reason)
        snprintf(out, size, "is still bad, but its thresholds were switched off");
    else if (event->kind == CHAIN_CHANNEL_BAD_END)
        snprintf(out, size, "has a value again: %s", value);
    else if (event->kind == CHAIN_INTEGRAL_GAP)
        snprintf(out, size, "adds nothing to %s while its input is bad: %s", value,
                 reason_text(event->reason));
    else if (event->kind == CHAIN_INTEGRAL_RESUMED)
        snprintf(out, size, "goes on from %s; nothing is added for the gap while it was stopped",
                 value);
    else
        snprintf(out, size, "goes on from %s after a gap of %s", value,
                 duration_rounded(event->duration).text);
}

void chain_event_text(const struct chain_event *event, char *out, size_t size)
{
    const struct device *device = event->device;
    char text[6 * NAME_LENGTH_MAX];
    if (event->channel) {
        int length = snprintf(text, sizeof text, "%s.%s ", device->name, event->channel->name);
        describe_channel(event, text + length, sizeof text - (size_t)length);
    } else {
        bool begins = event->kind == CHAIN_ALERT;
        snprintf(text, sizeof text, "%s %s its alert periods, and is scanned every %s",
                 device->name, begins ? "takes" : "leaves",
                 duration_text(begins ? device->alert.period : device->period).text);
    }
    text_copy(out, size, text);
}
