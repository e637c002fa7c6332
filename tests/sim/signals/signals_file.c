#include "tests/sim/signals/signals.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/definitions/keys.h"
#include "common/text/nearest.h"
#include "common/text/text.h"

enum {
    FOLLOW_DEPTH_MAX = 32
};

enum {
    LEVEL,
    SWING,
    CYCLE,
    SHAPE,
    RATE,
    FOLLOW,
    GAIN,
    LAG,
    START,
    NOISE,
    TEXT,
    KEY_COUNT
};

static const char *const shape_names[] = {"sine", "square", NULL};

#define FIELD(name) offsetof(struct signal, name)
static const struct key signal_keys[KEY_COUNT + 1] = {
    [LEVEL] = {"level", KEY_NUMBER, FIELD(level), "0", 0, 0, NULL},
    [SWING] = {"swing", KEY_NUMBER, FIELD(swing), "0", 0, 0, NULL},
    [CYCLE] = {"cycle", KEY_DURATION, FIELD(cycle), "1min", MILLISECOND, 365 * DAY, NULL},
    [SHAPE] = {"shape", KEY_CHOICE, FIELD(shape), "sine", 0, 0, shape_names},
    [RATE] = {"rate", KEY_NUMBER, FIELD(rate), "0", 0, 0, NULL},
    [FOLLOW] = {"follow", KEY_OTHER, 0, NULL, 0, 0, NULL},
    [GAIN] = {"gain", KEY_NUMBER, FIELD(gain), "1", 0, 0, NULL},
    [LAG] = {"lag", KEY_DURATION, FIELD(lag), NULL, 0, 365 * DAY, NULL},
    [START] = {"start", KEY_NUMBER, FIELD(start), NULL, 0, 0, NULL},
    [NOISE] = {"noise", KEY_NUMBER, FIELD(noise), "0", 0, 0, NULL},
    [TEXT] = {"text", KEY_TEXT, FIELD(text), NULL, 0, 0, NULL},
};

static const struct key file_keys[] = {{.name = "signals", .type = KEY_OTHER}, {0}};

/* What is known of a signal while the file is read. */
struct entry {
    const char *name;
    bool is_text;
    const struct node *follow;
    const struct node *unused; /* the name of a signal that is no channel, until one follows it */
};

struct reader {
    struct key_reader keys;
    struct signals *signals;
    struct entry *entries;
    struct names names;
};

static void add_channels(struct reader *reader, const struct definitions *definitions)
{
    int index = 0;
    for (size_t d = 0; d < definitions->device_count; d++) {
        const struct device *device = &definitions->devices[d];
        for (size_t c = 0; c < device->channel_count; c++, index++) {
            const struct channel *channel = &device->channels[c];
            const char *name =
                arena_printf(reader->keys.arena, "%s.%s", device->name, channel->name);
            reader->entries[index] = (struct entry){name, channel->type == TYPE_STRING, NULL, NULL};
            names_add(&reader->names, name, index);
        }
    }
}

static void refuse_name(const struct reader *reader, const struct node *name, const char *kind)
{
    struct nearest nearest = {.wanted = name->text};
    for (size_t i = 0; i < reader->signals->count; i++)
        if (!diagnostics_full(reader->keys.diagnostics))
            nearest_offer(&nearest, reader->entries[i].name);
    diagnostics_add(reader->keys.diagnostics, name->place, "there is no %s '%s'%s", kind,
                    name->text, nearest_hint(&nearest));
}

/* The index of the signal that a key names, or -1. A name with no dot adds a signal. */
static int claim(struct reader *reader, const struct node *name)
{
    struct signals *signals = reader->signals;
    int index = names_find(&reader->names, name->text);
    if (index >= 0 && signals->items[index].stated) {
        diagnostics_add(reader->keys.diagnostics, name->place, "'%s' is given twice", name->text);
        return -1;
    }
    if (index >= 0)
        return index;
    if (!text_is_name(name->text)) {
        refuse_name(reader, name, "channel");
        return -1;
    }
    signals->items =
        memory_grow(signals->items, &signals->capacity, signals->count + 1, sizeof *signals->items);
    reader->entries[signals->count] = (struct entry){.name = name->text, .unused = name};
    return names_add(&reader->names, name->text, (int)signals->count++);
}

static void check_keys(const struct reader *reader, const struct entry *entry,
                       const struct node **given)
{
    static const int needs[][2] = {{CYCLE, SWING}, {SHAPE, SWING}, {GAIN, FOLLOW}, {START, LAG}};
    for (size_t i = 0; i < COUNT_OF(needs); i++)
        if (given[needs[i][0]] && !given[needs[i][1]])
            diagnostics_add(reader->keys.diagnostics, given[needs[i][0]]->place,
                            "'%s' means nothing without '%s'", signal_keys[needs[i][0]].name,
                            signal_keys[needs[i][1]].name);
    for (int key = 0; key < KEY_COUNT; key++)
        if (given[key] && (key == TEXT) != entry->is_text)
            diagnostics_add(reader->keys.diagnostics, given[key]->place, "%s",
                            entry->is_text ? "a string channel takes only 'text'"
                                           : "'text' is for a channel of type string");
}

static void read_signal(struct reader *reader, const struct node *name, const struct node *value)
{
    diagnostics_about(reader->keys.diagnostics, NULL, NULL, NULL);
    int index = claim(reader, name);
    if (index < 0)
        return;

    struct entry *entry = &reader->entries[index];
    struct signal *signal = &reader->signals->items[index];
    *signal = (struct signal){.start = NAN, .follow = -1, .text = "", .stated = true};
    diagnostics_about(reader->keys.diagnostics, "signal", NULL, entry->name);
    if (value->kind == NODE_SCALAR) {
        const struct key *key = &signal_keys[entry->is_text ? TEXT : LEVEL];
        keys_read_value(&reader->keys, key, value, (char *)signal + key->offset);
        return;
    }
    const struct node *given[KEY_COUNT] = {0};
    if (keys_read(&reader->keys, value, signal_keys, signal, given))
        check_keys(reader, entry, given);
    entry->follow = given[FOLLOW];
}

static void link_follower(const struct reader *reader, size_t index)
{
    const struct node *name = reader->entries[index].follow;
    if (name->kind != NODE_SCALAR) {
        keys_refuse(&reader->keys, "follow", name, "the name of a signal");
        return;
    }
    int followed = names_find(&reader->names, name->text);
    if (followed < 0)
        refuse_name(reader, name, "signal");
    else if (reader->entries[followed].is_text)
        diagnostics_add(reader->keys.diagnostics, name->place, "'%s' is text, not a number",
                        name->text);
    else
        reader->signals->items[index].follow = followed;
    if (followed >= 0)
        reader->entries[followed].unused = NULL;
}

static void check_chain(const struct reader *reader, size_t index)
{
    const struct signal *signals = reader->signals->items;
    int at = signals[index].follow;
    for (int depth = 0; at >= 0 && at != (int)index && depth < FOLLOW_DEPTH_MAX; depth++)
        at = signals[at].follow;

    struct place place = reader->entries[index].follow->place;
    if (at == (int)index)
        diagnostics_add(reader->keys.diagnostics, place, "it ends up following itself");
    else if (at >= 0)
        diagnostics_add(reader->keys.diagnostics, place,
                        "it follows a circle, or a chain of more than %d signals",
                        FOLLOW_DEPTH_MAX);
}

static void for_each_follower(const struct reader *reader,
                              void (*visit)(const struct reader *, size_t))
{
    for (size_t i = 0; i < reader->signals->count; i++) {
        if (reader->entries[i].follow) {
            diagnostics_about(reader->keys.diagnostics, "signal", NULL, reader->entries[i].name);
            visit(reader, i);
        }
    }
}

/* Such a signal is nearly always a channel that was written without its device. */
static void refuse_unused(const struct reader *reader)
{
    diagnostics_about(reader->keys.diagnostics, NULL, NULL, NULL);
    for (size_t i = 0; i < reader->signals->count; i++)
        if (reader->entries[i].unused)
            diagnostics_add(reader->keys.diagnostics, reader->entries[i].unused->place,
                            "nothing follows '%s'; a channel is named DEVICE.CHANNEL",
                            reader->entries[i].name);
}

static void read_root(struct reader *reader, const struct definitions *definitions,
                      const struct node *root)
{
    const struct node *map = NULL;
    if (keys_read(&reader->keys, root, file_keys, reader, &map) && !map)
        diagnostics_add(reader->keys.diagnostics, root->place, "'signals' is missing");
    if (!map || map->kind == NODE_NULL)
        return;
    if (map->kind != NODE_MAP) {
        keys_refuse(&reader->keys, "signals", map, "lines such as furnace.t1: {level: 20}");
        return;
    }
    reader->entries = memory_new(reader->signals->count + map->count, sizeof *reader->entries);
    add_channels(reader, definitions);
    for (size_t i = 0; i < map->count; i++)
        read_signal(reader, node_key(map, i), node_value(map, i));
    for_each_follower(reader, link_follower);
    for_each_follower(reader, check_chain);
    refuse_unused(reader);
    free(reader->entries);
    names_free(&reader->names);
}

bool signals_read(struct signals *signals, const struct definitions *definitions, const char *path,
                  FILE *errors)
{
    struct diagnostics diagnostics = {0};
    struct documents documents = {0};
    struct reader reader = {.keys = {&diagnostics, &signals->arena}, .signals = signals};

    const struct node *root = document_read(&documents, path, &diagnostics);
    if (root)
        read_root(&reader, definitions, root);
    bool sound = root && diagnostics.count == 0;
    diagnostics_finish(&diagnostics, errors);
    arena_free(&documents.arena);
    return sound;
}
