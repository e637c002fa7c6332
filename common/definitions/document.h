/* A YAML file as a tree with positions. Aliases and merges are resolved; scalars stay text. */
#ifndef COMMON_DEFINITIONS_DOCUMENT_H
#define COMMON_DEFINITIONS_DOCUMENT_H

#include "common/definitions/diagnostics.h"

enum node_kind {
    NODE_NULL,
    NODE_SCALAR,
    NODE_LIST,
    NODE_MAP
};

struct node {
    struct place place;
    enum node_kind kind;
    uint32_t count; /* items of a list, or pairs of a map */
    union {
        const char *text;
        const struct node **items; /* in a map: key, value, key, value... Keys are scalars */
    };
};

/* Zero it, read any number of files, then free `arena`. The limits apply to them all together. */
struct documents {
    struct arena arena;
    size_t bytes, nodes;
};

/* NULL when the file is not YAML that can be used; the diagnostics say why. Keeps `path`. */
const struct node *document_read(struct documents *documents, const char *path,
                                 struct diagnostics *diagnostics);

/* Where a list is expected, a lone value stands for a list of one. */
static inline size_t node_item_count(const struct node *node)
{
    return node->kind == NODE_LIST ? node->count : 1;
}

static inline const struct node *node_item(const struct node *node, size_t index)
{
    return node->kind == NODE_LIST ? node->items[index] : node;
}

static inline const struct node *node_key(const struct node *map, size_t index)
{
    return map->items[2 * index];
}

static inline const struct node *node_value(const struct node *map, size_t index)
{
    return map->items[2 * index + 1];
}

#endif
