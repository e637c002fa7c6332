/* The top-level key `devices`. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/definitions/laws.h"
#include "common/lines/ascii_frame.h"

enum {
    LABEL,
    NUMBER,
    HEAD,
    PERIOD,
    ARCHIVE,
    HISTORY,
    AUTOSTART,
    ALERT,
    LAWS,
    ROUTINE,
    CHANNELS,
    GROUPS,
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
    [ALERT] = {.name = "alert"},
    [LAWS] = {.name = "laws"},
    [ROUTINE] = {.name = "routine"},
    [CHANNELS] = {.name = "channels"},
    [GROUPS] = {.name = "collectron_groups"},
};

static void read_archive(struct loader *loader, const struct node *node, int64_t *archive)
{
    static const struct key period = {"archive", KEY_DURATION, .min = MILLISECOND,
                                      .max = 366 * DAY};
    const char *text = node->kind == NODE_SCALAR ? node->text : "";

    if (strcasecmp(text, "off") == 0 || strcasecmp(text, "false") == 0)
        *archive = ARCHIVE_OFF;
    else if (*text < '0' || *text > '9')
        keys_refuse(&loader->reader, "archive", node, "a period such as 10s, or off");
    else
        keys_read_value(&loader->reader, &period, node, archive);
}

static void read_alert(struct loader *loader, const struct node *map, struct alert *alert)
{
    static const struct key alert_keys[] = {
        {"period", KEY_DURATION, offsetof(struct alert, period), .min = MILLISECOND, .max = DAY},
        {.name = "archive"},
        {0},
    };
    const struct node *given[2];
    keys_read(&loader->reader, map, alert_keys, alert, given);
    if (given[1])
        read_archive(loader, given[1], &alert->archive);
}

static void read_laws(struct loader *loader, const struct node *map, struct device *device)
{
    struct entries entries = {0};
    loader_gather(loader, map, "law", LAWS_MAX, &entries);
    device->laws = laws_read(loader, &entries, device->name);
    loader_free_entries(&entries);
    diagnostics_about(&loader->diagnostics, "device", NULL, device->name);
}

static void read_routine(struct loader *loader, const struct node *node,
                         struct routine_file *routine)
{
    struct written {
        const char *file;
        int precision;
        int64_t deadline;
    } written = {.file = "", .deadline = SECOND};
    static const char *const precisions[] = {"single", "double", NULL};
    static const struct key routine_keys[] = {
        {"file", KEY_TEXT, offsetof(struct written, file), .max = PATH_MAX},
        {"precision", KEY_CHOICE, offsetof(struct written, precision), .choices = precisions},
        {"deadline", KEY_DURATION, offsetof(struct written, deadline), .min = MILLISECOND,
         .max = MINUTE},
        {0},
    };
    const struct node *given[3];
    if (node->kind == NODE_MAP
            ? !keys_read(&loader->reader, node, routine_keys, &written, given)
            : !keys_read_value(&loader->reader, routine_keys, node, &written.file))
        return;

    /* Without a '/', the dynamic loader would search the system's libraries instead. */
    const char *path = loader_resolve_path(loader, written.file, node->place);
    if (!strchr(path, '/'))
        path = arena_printf(&loader->definitions->arena, "./%s", path);
    *routine = (struct routine_file){path, written.precision == 1, written.deadline};

    struct stat status;
    if (!*written.file)
        LOADER_ERROR(loader, node->place, "'routine' needs its file, as in routine: ./calcul.so");
    else if (stat(path, &status) != 0)
        LOADER_ERROR(loader, node->place, "cannot use the routine %.300s: %s", path,
                     strerror(errno));
    else if (!S_ISREG(status.st_mode))
        LOADER_ERROR(loader, node->place, "the routine %.300s is not a file", path);
}

static void check_computed(struct loader *loader, const struct device *device,
                           const struct node *routine)
{
    const struct channel *computed = NULL;
    for (size_t i = 0; i < device->channel_count && !computed; i++)
        if (device->channels[i].kind == CHANNEL_COMPUTED)
            computed = &device->channels[i];
    if (computed && !routine)
        LOADER_ERROR(loader, computed->place, "%s is computed, but 'routine' is missing",
                     computed->name);
    else if (routine && !computed)
        LOADER_ERROR(loader, routine->place,
                     "its routine has nothing to fill; add a channel with 'computed: true'");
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
        read_archive(loader, given[ARCHIVE], &device->archive);
    device->alert = (struct alert){device->period, device->archive};
    if (given[ALERT])
        read_alert(loader, given[ALERT], &device->alert);
    if (given[LAWS])
        read_laws(loader, given[LAWS], device);
    if (given[ROUTINE])
        read_routine(loader, given[ROUTINE], &device->routine);

    size_t errors = loader->diagnostics.count;
    if (given[CHANNELS])
        channels_read(loader, device, given[CHANNELS], given[GROUPS], head, given[HEAD] || !sound);
    diagnostics_about(&loader->diagnostics, "device", NULL, device->name);
    if (sound && device->channel_count == 0 && loader->diagnostics.count == errors)
        LOADER_ERROR(loader, entry->place, "it has no channels; list them under 'channels'");
    if (sound && loader->diagnostics.count == errors)
        check_computed(loader, device, given[ROUTINE]);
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
    dependencies_resolve(loader, &entries->names);
}

bool device_archives(const struct device *device)
{
    for (size_t i = 0; i < device->channel_count; i++)
        if (device->channels[i].threshold_count > 0 || device->channels[i].sliding.given)
            return true;
    return device->archive != ARCHIVE_OFF;
}
