#include "frontal/chatter.h"

#include "common/base/memory.h"

struct source {
    const struct channel *channel; /* NULL for the device as a whole */
    int64_t paid_at;               /* when the trickle will have made up for its entries */
    uint64_t held;
    struct chain_event latest;
};

struct chatter {
    size_t count, holding;
    struct source sources[]; /* the device's, then by channel */
};

static bool has_events(const struct channel *channel)
{
    return channel->threshold_count > 0 || channel->sliding.given ||
           channel->kind == CHANNEL_INTEGRAL;
}

struct chatter *chatter_create(const struct device *device)
{
    size_t count = 1;
    for (size_t i = 0; i < device->channel_count; i++)
        count += has_events(&device->channels[i]);

    struct chatter *chatter = memory_new(1, sizeof *chatter + count * sizeof(struct source));
    chatter->count = 1;
    for (size_t i = 0; i < device->channel_count; i++)
        if (has_events(&device->channels[i]))
            chatter->sources[chatter->count++].channel = &device->channels[i];
    return chatter;
}

static struct source *source_of(struct chatter *chatter, const struct channel *channel)
{
    size_t low = 1, high = channel ? chatter->count : 1;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (chatter->sources[middle].channel == channel)
            return &chatter->sources[middle];
        if (chatter->sources[middle].channel < channel)
            low = middle + 1;
        else
            high = middle;
    }
    return &chatter->sources[0];
}

static bool spend(struct source *source, int64_t entries, int64_t now)
{
    int64_t paid_at = MAX(source->paid_at, now) + entries * CHATTER_TRICKLE;
    if (paid_at - now > CHATTER_BURST * CHATTER_TRICKLE)
        return false;
    source->paid_at = paid_at;
    return true;
}

bool chatter_admit(struct chatter *chatter, const struct chain_event *event, int64_t now)
{
    struct source *source = source_of(chatter, event->channel);
    if (source->held == 0 && spend(source, 1, now))
        return true;
    chatter->holding += source->held++ == 0;
    source->latest = *event;
    return false;
}

uint64_t chatter_release(struct chatter *chatter, int64_t now, struct chain_event *event)
{
    for (size_t i = 0; chatter->holding > 0 && i < chatter->count; i++) {
        struct source *source = &chatter->sources[i];
        uint64_t held = source->held;
        /* One entry for the count, and one for the event. */
        if (held > 0 && (now == CHATTER_END || spend(source, 2, now))) {
            *event = source->latest;
            source->held = 0;
            chatter->holding--;
            return held;
        }
    }
    return 0;
}
