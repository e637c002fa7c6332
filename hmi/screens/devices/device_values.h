/* One device's current values and recent past, as read for a frame. */
#ifndef HMI_SCREENS_DEVICES_DEVICE_VALUES_H
#define HMI_SCREENS_DEVICES_DEVICE_VALUES_H

#include "hmi/screens/devices/device_summary.h"
#include "hmi/screens/devices/history.h"
#include "hmi/screens/format.h"

/* Others only read the fields. */
struct device_values {
    const struct attachment *attachment;
    size_t index;
    const struct shm_header *header;
    const struct shm_device *device;
    const struct layout *layout;

    int64_t now; /* wall clock */
    struct vector *current;
    struct device_summary summary;
    struct history *history;
    uint64_t seq; /* of the last vector added to the history */
};

/* Once the attachment has a new client, the result can only be destroyed. */
struct device_values *device_values_create(const struct attachment *attachment, size_t index);
void device_values_destroy(struct device_values *values);
void device_values_read(struct device_values *values);

const struct shm_channel *device_values_channel(const struct device_values *values, size_t channel);
uint8_t device_values_mark(const struct device_values *values, size_t channel);
unsigned device_values_style(const struct device_values *values, size_t channel);
struct value_text device_values_text(const struct device_values *values, size_t channel);

/* Appends "; last good VALUE, AGE ago" if the channel is bad and had a good value. */
void device_values_add_last_good(struct buffer *out, const struct device_values *values,
                                 size_t channel);

#endif
