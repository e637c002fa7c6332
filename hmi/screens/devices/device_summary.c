#include "hmi/screens/devices/device_summary.h"

#include "hmi/screens/format.h"
#include "hmi/screens/widgets/draw.h"
#include "shm/slot.h"

struct device_summary device_summary_read(const struct attachment *attachment, size_t device,
                                          struct vector *vector)
{
    const struct shm_device *shared = shm_device(attachment_header(attachment), device);
    const struct layout *layout = client_layout(attachment->client, device);
    enum device_state state = (enum device_state)shm_get(&shared->state);
    bool is_live = attachment->health == FRONTAL_ALIVE;
    struct device_summary summary = {
        .state = is_live ? device_state_name(state) : "unknown",
        .age = NEVER,
        .age_text = {"-"},
    };

    client_current(attachment->client, device, vector);
    if (shm_device_vectors(shared) > 0) {
        int64_t published_at = (int64_t)shm_get(&shared->published_at);
        summary.age = moment_monotonic() - published_at;
        summary.age_text = format_age(summary.age);
    }
    for (size_t i = 0; i < layout->count; i++) {
        uint8_t mark = vector_marks(layout, vector)[i];
        enum quality quality = mark_quality(mark);
        if (quality > summary.worst) {
            summary.worst = quality;
            summary.worst_channel = i;
            summary.worst_mark = mark;
            summary.worst_count = 0;
        }
        summary.worst_count += quality == summary.worst;
    }
    /* Somebody chose to stop it: that is no fault. */
    summary.style = is_live && state == DEVICE_STOPPED ? STYLE_PLAIN : format_style(summary.worst);
    return summary;
}

/* The head's note outlasts its failure, so it says nothing about the other reasons. */
static bool is_failed_request(enum reason reason)
{
    return reason >= REASON_TIMEOUT && reason <= REASON_REJECTED;
}

void device_summary_add_cause(struct buffer *out, const struct shm_header *header,
                              const struct shm_channel *channel, uint8_t mark)
{
    if (!is_failed_request(mark_reason(mark)) || channel->head >= header->head_count)
        return;
    const struct shm_head *head = shm_head(header, channel->head);
    char cause[SHM_NOTE_SIZE];
    note_read(&head->cause, cause);
    if (cause[0])
        buffer_printf(out, "Head %s: %s", shm_text(header, head->name), cause);
}
