#include "hmi/ctl/export/name_list.h"

#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"

bool name_list_add(struct name_list *list, const char *name)
{
    if (names_find(&list->places, name) >= 0)
        return false;
    list->items = memory_grow(list->items, &list->capacity, list->count + 1, sizeof *list->items);
    list->items[list->count] = arena_copy(&list->arena, name, strlen(name));
    names_add(&list->places, list->items[list->count], (int)list->count);
    list->count++;
    return true;
}

bool name_list_split(struct name_list *list, const char *text)
{
    char *rest = arena_copy(&list->arena, text, strlen(text));
    for (const char *name; (name = strsep(&rest, ","));) {
        name += strspn(name, " ");
        if (!*name || !name_list_add(list, name))
            return false;
    }
    return true;
}

void name_list_free(struct name_list *list)
{
    free(list->items);
    names_free(&list->places);
    arena_free(&list->arena);
    *list = (struct name_list){0};
}
