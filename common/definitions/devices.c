/* The top-level key `devices`. */
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/definitions/loader.h"
#include "common/lines/ascii_frame.h"

enum {
    LABEL,
    NUMBER,
    HEAD,
    PERIOD,
    ARCHIVE,
    HISTORY,
    AUTOSTART,
    CHANNELS,
    KEY_COUNT
};

#define FIELD(name) .offset = offsetof(struct device, name)

static const struct key keys[KEY_COUNT + 1] = {
    [LABEL] = {"label", KEY_TEXT, FIELD(label), "", .max = LABEL_LENGTH_MAX},
    [NUMBER] = {"number", KEY_INTEGER, FIELD(number), .max = 999},
    [HEAD] = {.name = "head"},
    [PERIOD] = {"period", KEY_DURATION, FIELD(period), "1s", MILLISECOND, DAY},
    [ARCHIVE] = {.name = "archive"},
    [HISTORY] = {"history", KEY_INTEGER, FIELD(history), "3000", 1, 10000000},
    [AUTOSTART] = {"autostart", KEY_BOOLEAN, FIELD(autostart), "true"},
    [CHANNELS] = {.name = "channels"},
};

static void read_archive(struct loader *loader, const struct node *node, struct device *device)
{
    static const struct key period = {"archive", KEY_DURATION, .min = MILLISECOND,
                                      .max = 366 * DAY};
    const char *text = node->kind == NODE_SCALAR ? node->text : "";

    if (strcasecmp(text, "off") == 0 || strcasecmp(text, "false") == 0)
        device->archive = ARCHIVE_OFF;
    else if (*text < '0' || *text > '9')
        keys_refuse(&loader->reader, "archive", node, "a period such as 10s, or off");
    else
        keys_read_value(&loader->reader, &period, node, &device->archive);
}

static bool uses_head(const struct device *device, const struct head *head)
{
    for (size_t i = 0; i < device->channel_count; i++) {
        const struct head *own = device->channels[i].head;
        if (own && (own == head || own->backup == head))
            return true;
    }
    return false;
}

/* A head keeps one list of channels for each number: two devices would read each other's. */
static void check_number(struct loader *loader, const struct device *device,
                         const struct head *head)
{
    for (const struct device *other = loader->definitions->devices; other < device; other++)
        if (other->number == device->number && uses_head(other, head))
            LOADER_ERROR(loader, device->place, "number %d on head %s already belongs to device %s",
                         device->number, head->name, other->name);
}

static void check_ascii_heads(struct loader *loader, const struct device *device, bool sound)
{
    size_t *counts = NULL;
    for (size_t i = 0; i < device->channel_count; i++) {
        const struct head *head = device->channels[i].head;
        if (!head || !head->line || head->line->protocol != PROTOCOL_ASCII_HEAD)
            continue;
        if (device->number < 0) {
            if (sound)
                LOADER_ERROR(loader, device->place,
                             "'number' is missing: the ASCII head %s knows a device by its number",
                             head->name);
            break;
        }
        if (!counts)
            counts = memory_new(loader->definitions->head_count, sizeof *counts);
        if (++counts[head->index] == ASCII_CHANNELS_MAX + 1)
            LOADER_ERROR(loader, device->channels[i].place,
                         "the ASCII head %s takes at most %d channels for one device", head->name,
                         ASCII_CHANNELS_MAX);
        if (counts[head->index] > 1)
            continue;
        check_number(loader, device, head);
        if (head->backup)
            check_number(loader, device, head->backup);
        if (head->backup && (counts[head->backup->index]++ > 0))
            LOADER_ERROR(loader, device->place,
                         "it cannot draw twice on the ASCII head %s, which is also a backup",
                         head->backup->name);
    }
    free(counts);
}

static void read_device(struct loader *loader, const struct entry *entry, struct device *device)
{
    const struct node *given[KEY_COUNT];
    bool sound = keys_read(&loader->reader, entry->node, keys, device, given);
    const struct head *head = given[HEAD] ? loader_find_head(loader, "head", given[HEAD]) : NULL;

    if (given[ARCHIVE])
        read_archive(loader, given[ARCHIVE], device);

    size_t errors = loader->diagnostics.count;
    if (given[CHANNELS])
        channels_read(loader, device, given[CHANNELS], head, given[HEAD] || !sound);
    diagnostics_about(&loader->diagnostics, "device", NULL, device->name);
    if (sound && device->channel_count == 0 && loader->diagnostics.count == errors)
        LOADER_ERROR(loader, entry->place, "it has no channels; list them under 'channels'");
    check_ascii_heads(loader, device, sound);
}

void devices_read(struct loader *loader, const struct entries *entries)
{
    struct definitions *definitions = loader->definitions;
    definitions->devices = arena_new(&definitions->arena, entries->count, sizeof(struct device));

    for (size_t i = 0; i < entries->count; i++) {
        const struct entry *entry = &entries->items[i];
        struct device *device = &definitions->devices[definitions->device_count++];
        *device =
            (struct device){.index = i, .name = entry->name, .number = -1, .place = entry->place};
        diagnostics_about(&loader->diagnostics, "device", NULL, device->name);
        read_device(loader, entry, device);

        definitions->channel_count += device->channel_count;
        if (definitions->channel_count > CHANNELS_MAX) {
            LOADER_ERROR(loader, entry->place, "more than the limit of %d channels in all",
                         CHANNELS_MAX);
            return;
        }
    }
}
