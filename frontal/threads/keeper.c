#include "frontal/threads/keeper.h"

#include <stdlib.h>

#include "common/archive/saved_state.h"
#include "common/base/memory.h"
#include "frontal/threads/journal.h"

#define SAVE_PERIOD (500 * MILLISECOND)

static const char of_channel[] = "channel";

struct item {
    const struct device *device;
    size_t channel;
    struct kept saved, current;
};

struct keeper {
    struct frontal *frontal;
    sem_t quit;

    pthread_mutex_t mutex; /* for the rest; no real-time thread takes it */
    struct saved_state *state;
    struct item *items;
    size_t count, capacity;
    bool failing;
};

struct item_name {
    char text[2 * (NAME_LENGTH_MAX + 1)];
};

static struct item_name name_of(const struct item *item)
{
    struct item_name name;
    snprintf(name.text, sizeof name.text, "%s.%s", item->device->name,
             item->device->channels[item->channel].name);
    return name;
}

static struct chain *chain_of(const struct keeper *keeper, const struct item *item)
{
    return keeper->frontal->scans[item->device->index].chain;
}

static struct journal_entry about(const struct item *item, const char *code)
{
    return (struct journal_entry){.code = code,
                                  .device = item->device->name,
                                  .channel = item->device->channels[item->channel].name};
}

/* What differs from the definitions would otherwise surprise whoever reads those. */
static void report_differences(const struct keeper *keeper, const struct item *item)
{
    struct journal *journal = keeper->frontal->journal;
    const struct channel *channel = &item->device->channels[item->channel];
    struct kept kept = chain_save(chain_of(keeper, item), item->channel);

    if (kept.kind == CHANNEL_PARAMETER && kept.value != channel->derivation.parameter) {
        char value[NUMBER_SIZE], defined[NUMBER_SIZE];
        struct journal_entry entry = about(item, "stays_set");
        number_print(value, kept.value);
        number_print(defined, channel->derivation.parameter);
        entry.value = value;
        journal_post(journal, entry, "%s stays at %s, as it was set; the definitions say %s",
                     name_of(item).text, value, defined);
    }
    if (kept.fixed_off)
        journal_post(journal, about(item, "stays_set"), "%s.thresholds stays off",
                     name_of(item).text);
    if (kept.sliding_off)
        journal_post(journal, about(item, "stays_set"), "%s.sliding stays off", name_of(item).text);
}

/* An integral whose count is lost starts again, but must not pass for the true total. */
static struct kept replace_unreadable(const struct keeper *keeper, const struct item *item,
                                      const char *text)
{
    const struct channel *channel = &item->device->channels[item->channel];
    journal_post(keeper->frontal->journal, about(item, "state_trouble"),
                 "what state.db keeps for %s makes no sense ('%s'); its definition serves instead",
                 name_of(item).text, text);
    if (channel->kind != CHANNEL_INTEGRAL)
        return (struct kept){0};
    return (struct kept){
        .kind = CHANNEL_INTEGRAL, .value = channel->derivation.integral.initial, .suspect = true};
}

static bool restore(struct keeper *keeper, struct item *item, struct error *error)
{
    struct buffer text = {0};
    bool read = saved_state_get(keeper->state, of_channel, name_of(item).text, &text, error);
    if (read && text.length > 0) {
        struct kept kept = {0};
        if (kept_parse(buffer_text(&text), &kept))
            item->saved = kept;
        else
            kept = replace_unreadable(keeper, item, buffer_text(&text));
        chain_restore(chain_of(keeper, item), item->channel, &kept);
        report_differences(keeper, item);
    }
    buffer_free(&text);
    return read;
}

struct keeper *keeper_create(struct frontal *frontal, const char *folder, struct error *error)
{
    const struct definitions *definitions = frontal->definitions;
    struct keeper *keeper = memory_new(1, sizeof *keeper);
    keeper->frontal = frontal;
    keeper->state = saved_state_open(folder, error);
    pthread_mutex_init(&keeper->mutex, NULL);
    sem_init(&keeper->quit, 0, 0);

    bool sound = keeper->state != NULL;
    for (size_t i = 0; i < definitions->device_count; i++) {
        const struct device *device = &definitions->devices[i];
        for (size_t channel = 0; sound && channel < device->channel_count; channel++) {
            if (!kept_applies(&device->channels[channel]))
                continue;
            keeper->items = memory_grow(keeper->items, &keeper->capacity, keeper->count + 1,
                                        sizeof *keeper->items);
            keeper->items[keeper->count] = (struct item){.device = device, .channel = channel};
            sound = restore(keeper, &keeper->items[keeper->count++], error);
        }
    }
    if (sound)
        return keeper;
    saved_state_close(keeper->state);
    free(keeper->items);
    free(keeper);
    return NULL;
}

/* Acquisition is held up for one channel at a time. Returns whether anything has changed. */
static bool look(struct keeper *keeper)
{
    bool changed = false;
    for (struct item *item = keeper->items; item < keeper->items + keeper->count; item++) {
        pthread_mutex_lock(&keeper->frontal->chains_mutex);
        item->current = chain_save(chain_of(keeper, item), item->channel);
        pthread_mutex_unlock(&keeper->frontal->chains_mutex);
        changed |= !kept_equal(&item->current, &item->saved);
    }
    return changed;
}

static bool store(struct keeper *keeper, struct error *error)
{
    bool stored = saved_state_begin(keeper->state, error);
    for (size_t i = 0; stored && i < keeper->count; i++) {
        const struct item *item = &keeper->items[i];
        char text[KEPT_TEXT_SIZE];
        if (kept_equal(&item->current, &item->saved))
            continue;
        kept_print(&item->current, text);
        stored = saved_state_set(keeper->state, of_channel, name_of(item).text, *text ? text : NULL,
                                 error);
    }
    if (!saved_state_end(keeper->state, stored, error))
        return false;
    for (size_t i = 0; i < keeper->count; i++)
        keeper->items[i].saved = keeper->items[i].current;
    return true;
}

bool keeper_save(struct keeper *keeper, struct error *error)
{
    struct journal *journal = keeper->frontal->journal;
    pthread_mutex_lock(&keeper->mutex);
    bool saved = keeper->count == 0 || !look(keeper) || store(keeper, error);
    if (!saved && !keeper->failing)
        journal_post(journal, (struct journal_entry){.code = "state_trouble"},
                     "parameters and integrals go on, but a restart would set them back: %s",
                     error->text);
    if (saved && keeper->failing)
        journal_post(journal, (struct journal_entry){.code = "state_recovered"},
                     "parameters and integrals are saved again");
    keeper->failing = !saved;
    pthread_mutex_unlock(&keeper->mutex);
    return saved;
}

void *keeper_run(void *argument)
{
    struct keeper *keeper = argument;
    for (bool last = false; !last;) {
        struct error journalled;
        struct timespec until =
            moment_timespec(moment_monotonic() + (keeper->count > 0 ? SAVE_PERIOD : DAY));
        last = sem_clockwait(&keeper->quit, CLOCK_MONOTONIC, &until) == 0;
        keeper_save(keeper, &journalled);
    }
    pthread_mutex_lock(&keeper->mutex);
    saved_state_close(keeper->state);
    keeper->count = 0; /* so that a late keeper_save touches nothing */
    pthread_mutex_unlock(&keeper->mutex);
    return NULL;
}

void keeper_quit(struct keeper *keeper)
{
    sem_post(&keeper->quit);
}
