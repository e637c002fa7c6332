/* A device's state in a few words, as the overview and the device screen both show it. */
#ifndef HMI_SCREENS_DEVICES_DEVICE_SUMMARY_H
#define HMI_SCREENS_DEVICES_DEVICE_SUMMARY_H

#include "common/text/duration.h"
#include "hmi/screens/attachment.h"

struct device_summary {
    const char *state;
    int64_t age; /* of the latest vector; NEVER before the first */
    struct duration_text age_text;
    enum quality worst;
    size_t worst_channel, worst_count; /* the first of that quality, and how many have it */
    uint8_t worst_mark;                /* of that channel */
    unsigned style;
};

/* Also leaves the device's current values in `vector`. */
struct device_summary device_summary_read(const struct attachment *attachment, size_t device,
                                          struct vector *vector);

/* Appends what the channel's head last failed of, if that explains this mark. */
void device_summary_add_cause(struct buffer *out, const struct shm_header *header,
                              const struct shm_channel *channel, uint8_t mark);

#endif
