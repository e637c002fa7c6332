#include "common/definitions/loader.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/text/nearest.h"
#include "common/text/text.h"

static void check_name(struct loader *loader, const struct node *key, const char *kind)
{
    if (strlen(key->text) > NAME_LENGTH_MAX)
        LOADER_ERROR(loader, key->place, "the %s name '%.20s...' is longer than %d bytes", kind,
                     key->text, NAME_LENGTH_MAX);
    else if (!text_is_name(key->text))
        LOADER_ERROR(loader, key->place,
                     "'%s' cannot name a %s: use letters, digits and '_', and put free text in "
                     "'label'",
                     key->text, kind);
}

void loader_gather(struct loader *loader, const struct node *map, const char *kind, size_t limit,
                   struct entries *entries)
{
    if (map->kind != NODE_MAP && map->kind != NODE_NULL) {
        char key[32];
        snprintf(key, sizeof key, "%ss", kind);
        keys_refuse(&loader->reader, key, map, "names, each followed by ':' and its keys");
        return;
    }
    for (size_t i = 0; i < map->count; i++) {
        const struct node *key = node_key(map, i);
        if (entries->count == limit) {
            LOADER_ERROR(loader, key->place, "more than the limit of %zu %ss", limit, kind);
            return;
        }
        check_name(loader, key, kind);

        const char *name = arena_copy(&loader->definitions->arena, key->text,
                                      strnlen(key->text, NAME_LENGTH_MAX + 1));
        size_t index = (size_t)names_add(&entries->names, name, (int)entries->count);
        if (index < entries->count) {
            const struct place *first = &entries->items[index].place;
            LOADER_ERROR(loader, key->place, "the %s '%s' is repeated; it is first at %s:%u", kind,
                         name, first->file, first->line);
            continue;
        }
        entries->items = memory_grow(entries->items, &entries->capacity, entries->count + 1,
                                     sizeof *entries->items);
        entries->items[entries->count++] = (struct entry){name, key->place, node_value(map, i)};
    }
}

void loader_free_entries(struct entries *entries)
{
    free(entries->items);
    names_free(&entries->names);
}

const struct head *loader_find_head(struct loader *loader, const char *key, const struct node *node)
{
    const struct definitions *definitions = loader->definitions;
    if (node->kind != NODE_SCALAR) {
        keys_refuse(&loader->reader, key, node, "the name of a head");
        return NULL;
    }
    int index = names_find(&loader->head_names, node->text);
    if (index >= 0)
        return &definitions->heads[index];

    struct nearest nearest = {.wanted = node->text};
    for (size_t i = 0; i < definitions->head_count && !diagnostics_full(&loader->diagnostics); i++)
        nearest_offer(&nearest, definitions->heads[i].name);
    LOADER_ERROR(loader, node->place, "there is no head '%.100s' under 'heads'%s", node->text,
                 nearest_hint(&nearest));
    return NULL;
}

void loader_forbid(struct loader *loader, const struct key *key, const struct node *given,
                   const char *what)
{
    if (given)
        LOADER_ERROR(loader, given->place, "'%s' does not apply to %s", key->name, what);
}

bool loader_require(struct loader *loader, const struct key *key, const struct node *given,
                    const struct node *owner)
{
    if (!given)
        LOADER_ERROR(loader, owner->place, "'%s' is missing", key->name);
    return given != NULL;
}

const char *loader_resolve_path(struct loader *loader, const char *path, struct place place)
{
    const char *slash = strrchr(place.file, '/');
    if (path[0] == '/' || !slash)
        return path;
    return arena_printf(&loader->definitions->arena, "%.*s/%s", (int)(slash - place.file),
                        place.file, path);
}
