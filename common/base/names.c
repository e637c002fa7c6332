#include "common/base/names.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"

struct names_entry {
    const char *name;
    int index;
};

static struct names_entry *slot_for(const struct names *names, const char *name)
{
    uint64_t hash = 14695981039346656037U; /* FNV-1a */
    for (const char *at = name; *at; at++)
        hash = (hash ^ (uint8_t)*at) * 1099511628211U;

    size_t mask = names->capacity - 1;
    size_t slot = (size_t)(hash ^ hash >> 32) & mask;
    while (names->entries[slot].name && strcmp(names->entries[slot].name, name) != 0)
        slot = (slot + 1) & mask;
    return &names->entries[slot];
}

static void grow(struct names *names)
{
    struct names old = *names;
    names->capacity = old.capacity ? old.capacity * 2 : 32;
    names->entries = memory_new(names->capacity, sizeof *names->entries);
    for (size_t i = 0; i < old.capacity; i++)
        if (old.entries[i].name)
            *slot_for(names, old.entries[i].name) = old.entries[i];
    free(old.entries);
}

int names_find(const struct names *names, const char *name)
{
    if (names->count == 0)
        return -1;
    const struct names_entry *entry = slot_for(names, name);
    return entry->name ? entry->index : -1;
}

int names_add(struct names *names, const char *name, int index)
{
    if (names->count * 2 >= names->capacity)
        grow(names);
    struct names_entry *entry = slot_for(names, name);
    if (!entry->name) {
        *entry = (struct names_entry){name, index};
        names->count++;
    }
    return entry->index;
}

void names_free(struct names *names)
{
    free(names->entries);
    *names = (struct names){0};
}

const char *names_next(const struct names *names, size_t *cursor)
{
    while (*cursor < names->capacity)
        if (names->entries[(*cursor)++].name)
            return names->entries[*cursor - 1].name;
    return NULL;
}
