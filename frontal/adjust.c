#include "frontal/adjust.h"

#include <string.h>

#include "common/text/nearest.h"
#include "common/text/text.h"
#include "frontal/threads/journal.h"
#include "frontal/threads/keeper.h"

static struct chain *lock_chain(const struct adjustment *adjustment)
{
    pthread_mutex_lock(&adjustment->frontal->chains_mutex);
    return adjustment->frontal->scans[adjustment->device->index].chain;
}

static void unlock_chain(const struct adjustment *adjustment)
{
    pthread_mutex_unlock(&adjustment->frontal->chains_mutex);
}

static bool find_channel(const struct device *device, const char *name, size_t *index,
                         struct error *error)
{
    struct nearest nearest = {.wanted = name};
    for (*index = 0; *index < device->channel_count; ++*index) {
        if (strcmp(device->channels[*index].name, name) == 0)
            return true;
        nearest_offer(&nearest, device->channels[*index].name);
    }
    return FAIL(error, "%s has no channel '%s'%s", device->name, name, nearest_hint(&nearest));
}

static struct journal_entry about(const struct adjustment *adjustment, const char *code,
                                  const char *channel, const char *value)
{
    return (struct journal_entry){.code = code,
                                  .device = adjustment->device->name,
                                  .user = adjustment->user,
                                  .channel = channel,
                                  .value = value};
}

static bool make_last(const struct adjustment *adjustment, struct error *error)
{
    bool saved = keeper_save(adjustment->frontal->keeper, error);
    journal_flush(adjustment->frontal->journal, moment_monotonic() + FRONTAL_FLUSH_TIME);
    return saved || FAIL(error, "that is done, but a restart of the frontal would forget it: %s",
                         error->text);
}

static double value_of(const struct channel *channel, const struct kept *kept)
{
    if (kept->kind == channel->kind)
        return kept->value;
    return channel->kind == CHANNEL_INTEGRAL ? channel->derivation.integral.initial
                                             : channel->derivation.parameter;
}

static bool set_value(const struct adjustment *adjustment, const char *name, const char *text,
                      struct error *error)
{
    const struct device *device = adjustment->device;
    size_t index;
    double value;
    if (!find_channel(device, name, &index, error))
        return false;
    if (!number_parse(text, &value))
        return FAIL(error, "%s.%s takes a number such as 12.5 or 1e-6, not '%s'", device->name,
                    name, text);

    struct chain *chain = lock_chain(adjustment);
    struct kept before = chain_save(chain, index);
    bool done = chain_set(chain, index, value, error);
    unlock_chain(adjustment);
    if (!done)
        return false;

    char old[NUMBER_SIZE], new[NUMBER_SIZE];
    number_print(old, value_of(&device->channels[index], &before));
    number_print(new, value);
    journal_post(adjustment->frontal->journal, about(adjustment, "set", name, new),
                 "%s set %s.%s from %s to %s", adjustment->user, device->name, name, old, new);
    return make_last(adjustment, error);
}

/* "on", "off" or "partly off". */
static const char *switch_state(const struct device *device, const struct chain *chain,
                                size_t index, enum threshold_kind kind)
{
    bool on = false, off = false;
    for (size_t i = 0; i < device->channel_count; i++) {
        const struct channel *channel = &device->channels[i];
        bool fixed = kind == THRESHOLDS_FIXED;
        if ((index != CHAIN_EVERY_CHANNEL && index != i) ||
            !(fixed ? channel->threshold_count > 0 : channel->sliding.given))
            continue;
        struct kept kept = chain_save(chain, i);
        *((fixed ? kept.fixed_off : kept.sliding_off) ? &off : &on) = true;
    }
    return !off ? "on" : on ? "partly off" : "off";
}

/* `channel` is NULL for all of the device's. */
static bool set_switch(const struct adjustment *adjustment, const char *channel,
                       const char *setting, const char *text, struct error *error)
{
    const struct device *device = adjustment->device;
    enum threshold_kind kind = strcmp(setting, "sliding") ? THRESHOLDS_FIXED : THRESHOLDS_SLIDING;
    size_t index = CHAIN_EVERY_CHANNEL;
    bool on = strcmp(text, "on") == 0;
    if (channel && !find_channel(device, channel, &index, error))
        return false;
    if (!on && strcmp(text, "off") != 0)
        return FAIL(error, "'%s' is set on or off, not '%s'", setting, text);

    struct chain *chain = lock_chain(adjustment);
    const char *old = switch_state(device, chain, index, kind);
    bool done = chain_switch(chain, index, kind, on, error);
    unlock_chain(adjustment);
    if (!done)
        return false;

    journal_post(adjustment->frontal->journal, about(adjustment, "set", channel, NULL),
                 "%s set %s%s%s.%s from %s to %s", adjustment->user, device->name,
                 channel ? "." : "", channel ? channel : "", setting, old, text);
    return make_last(adjustment, error);
}

static bool is_switch(const char *word)
{
    return strcmp(word, "thresholds") == 0 || strcmp(word, "sliding") == 0;
}

bool adjust_set(const struct adjustment *adjustment, const char *assignment, struct error *error)
{
    char words[MESSAGE_TEXT_SIZE];
    text_copy(words, sizeof words, assignment);
    char *value = words, *setting = strsep(&value, "="), *first = strsep(&setting, ".");
    if (!value)
        return FAIL(error, "there is no value to set");

    if (setting)
        return is_switch(setting)
                   ? set_switch(adjustment, first, setting, value, error)
                   : FAIL(error, "a channel's settings are 'thresholds' and 'sliding', not '%s'",
                          setting);

    /* A channel may bear a switch's name: the value tells which is meant. */
    double number;
    if (is_switch(first) &&
        (layout_find(&adjustment->device->layout, first) < 0 || !number_parse(value, &number)))
        return set_switch(adjustment, NULL, first, value, error);
    return set_value(adjustment, first, value, error);
}

bool adjust_accept(const struct adjustment *adjustment, const char *channel, struct error *error)
{
    const struct device *device = adjustment->device;
    size_t index;
    if (!find_channel(device, channel, &index, error))
        return false;

    struct chain *chain = lock_chain(adjustment);
    struct kept before = chain_save(chain, index);
    bool done = chain_accept(chain, index, error);
    unlock_chain(adjustment);
    if (!done)
        return false;

    char value[NUMBER_SIZE];
    number_print(value, value_of(&device->channels[index], &before));
    journal_post(adjustment->frontal->journal, about(adjustment, "accept", channel, value),
                 "%s accepted %s.%s at %s; it was %s", adjustment->user, device->name, channel,
                 value, before.suspect ? "suspect" : "not suspect");
    return make_last(adjustment, error);
}
