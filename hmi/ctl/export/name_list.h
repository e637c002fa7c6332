/* Names in the order they were added, each once. A zeroed list is empty and ready. */
#ifndef HMI_CTL_EXPORT_NAME_LIST_H
#define HMI_CTL_EXPORT_NAME_LIST_H

#include <stdbool.h>

#include "common/base/arena.h"
#include "common/base/names.h"

struct name_list {
    const char **items;
    size_t count, capacity;
    struct names places;
    struct arena arena;
};

/* Adds a copy. False if it is there already. */
bool name_list_add(struct name_list *list, const char *name);

/* Adds each of "a,b,c". False if one is empty or repeated. */
bool name_list_split(struct name_list *list, const char *text);
void name_list_free(struct name_list *list);

#endif
