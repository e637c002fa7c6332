#include "hmi/screens/devices/device_values.h"

#include <stdlib.h>

#include "common/base/memory.h"

struct device_values *device_values_create(const struct attachment *attachment, size_t index)
{
    struct device_values *values = memory_new(1, sizeof *values);
    values->attachment = attachment;
    values->index = index;
    values->header = attachment_header(attachment);
    values->device = shm_device(values->header, index);
    values->layout = client_layout(attachment->client, index);
    values->current = vector_new(values->layout, 1);
    values->history = history_create(values->layout, values->device->period);
    device_values_read(values);
    return values;
}

void device_values_destroy(struct device_values *values)
{
    if (!values)
        return;
    history_destroy(values->history);
    free(values->current);
    free(values);
}

void device_values_read(struct device_values *values)
{
    struct client *client = values->attachment->client;
    uint64_t missed, latest = shm_get(&values->device->latest_seq);
    while (values->seq < latest &&
           client_read_next(client, values->index, &values->seq, values->current, &missed))
        history_add(values->history, values->current);

    values->summary = device_summary_read(values->attachment, values->index, values->current);
    values->now = moment_wall();
}

const struct shm_channel *device_values_channel(const struct device_values *values, size_t channel)
{
    return shm_channel(values->header, values->device, channel);
}

uint8_t device_values_mark(const struct device_values *values, size_t channel)
{
    return vector_marks(values->layout, values->current)[channel];
}

unsigned device_values_style(const struct device_values *values, size_t channel)
{
    if (values->summary.style == STYLE_PLAIN) /* all is good, or the device is stopped */
        return STYLE_PLAIN;
    return format_style(mark_quality(device_values_mark(values, channel)));
}

static struct value_text text_in(const struct device_values *values, const struct vector *vector,
                                 size_t channel)
{
    int decimals = device_values_channel(values, channel)->decimals;
    return format_value(values->layout, vector, channel, decimals);
}

struct value_text device_values_text(const struct device_values *values, size_t channel)
{
    return text_in(values, values->current, channel);
}

void device_values_add_last_good(struct buffer *out, const struct device_values *values,
                                 size_t channel)
{
    int64_t time;
    const struct vector *last = history_last_good(values->history, channel, &time);
    if (last && mark_quality(device_values_mark(values, channel)) == QUALITY_BAD)
        buffer_printf(out, "; last good %s, %s ago", text_in(values, last, channel).text,
                      format_age(values->now - time).text);
}
