#include "common/definitions/document.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/definitions/syntax_error.h"
#include "common/text/encoding.h"

enum {
    BYTES_MAX = 64 << 20,
    DEPTH_MAX = 64,
    NODES_MAX = 5000000
};

struct anchor {
    const struct node *node; /* NULL until it is complete */
    size_t size;             /* nodes, with its aliases expanded */
};

/* A list or map that is not closed yet. */
struct level {
    struct node *node;
    size_t first_item, nodes_before;
    int anchor;
    bool in_brackets;
};

struct builder {
    struct documents *documents;
    struct diagnostics *diagnostics;
    const char *path;
    struct level levels[DEPTH_MAX];
    size_t depth;
    const struct node **items; /* of all open levels; at the end, the root */
    size_t item_count, item_capacity;
    struct names anchor_names;
    struct anchor *anchors;
    size_t anchor_capacity;
};

#define REFUSE(builder, place, ...)                                                                \
    (diagnostics_add((builder)->diagnostics, place, __VA_ARGS__), false)

static void push(struct builder *builder, const struct node *node)
{
    builder->items = memory_grow(builder->items, &builder->item_capacity, builder->item_count + 1,
                                 sizeof(const struct node *));
    builder->items[builder->item_count++] = node;
}

static bool count_nodes(struct builder *builder, struct place place, size_t count)
{
    builder->documents->nodes += count;
    return builder->documents->nodes <= NODES_MAX ||
           REFUSE(builder, place, "more than the limit of 5 million nodes, aliases included");
}

static struct node *new_node(struct builder *builder, struct place place, enum node_kind kind)
{
    struct node *node = arena_new(&builder->documents->arena, 1, sizeof *node);
    node->place = place;
    node->kind = kind;
    return node;
}

static int declare_anchor(struct builder *builder, const yaml_char_t *anchor)
{
    const char *name = (const char *)anchor;
    if (!name)
        return -1;
    int index = names_add(&builder->anchor_names,
                          arena_copy(&builder->documents->arena, name, strlen(name)),
                          (int)builder->anchor_names.count);
    builder->anchors = memory_grow(builder->anchors, &builder->anchor_capacity,
                                   builder->anchor_names.count, sizeof *builder->anchors);
    builder->anchors[index].node = NULL;
    return index;
}

static void complete(struct builder *builder, const struct node *node, int anchor, size_t size)
{
    if (anchor >= 0)
        builder->anchors[anchor] = (struct anchor){node, size};
    push(builder, node);
}

static bool add_scalar(struct builder *builder, const yaml_event_t *event, struct place place)
{
    const char *text = (const char *)event->data.scalar.value;
    size_t length = event->data.scalar.length;
    if (strlen(text) != length)
        return REFUSE(builder, place, "text cannot hold a NUL character");

    bool is_null = event->data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
                   (length == 0 || strcmp(text, "~") == 0);
    struct node *node = new_node(builder, place, is_null ? NODE_NULL : NODE_SCALAR);
    node->text = is_null ? "" : arena_copy(&builder->documents->arena, text, length);
    complete(builder, node, declare_anchor(builder, event->data.scalar.anchor), 1);
    return count_nodes(builder, place, 1);
}

static bool add_alias(struct builder *builder, const char *name, struct place place)
{
    int index = names_find(&builder->anchor_names, name);
    if (index < 0 || !builder->anchors)
        return REFUSE(builder, place, "*%s names no anchor: &%s must come earlier in this file",
                      name, name);
    if (!builder->anchors[index].node)
        return REFUSE(builder, place, "*%s stands inside its own anchor", name);
    push(builder, builder->anchors[index].node);
    return count_nodes(builder, place, builder->anchors[index].size);
}

static bool open_level(struct builder *builder, struct place place, enum node_kind kind,
                       const yaml_char_t *anchor, bool in_brackets)
{
    if (builder->depth == DEPTH_MAX)
        return REFUSE(builder, place, "more than the limit of %d levels of nesting", DEPTH_MAX);
    builder->levels[builder->depth++] = (struct level){
        .node = new_node(builder, place, kind),
        .first_item = builder->item_count,
        .nodes_before = builder->documents->nodes,
        .anchor = declare_anchor(builder, anchor),
        .in_brackets = in_brackets,
    };
    return count_nodes(builder, place, 1);
}

/* Whether only a comma parts the two, with a digit on each side, as in 0,5. */
static bool could_be_one_number(const struct node *left, const struct node *right)
{
    if (left->kind != NODE_SCALAR || right->kind != NODE_SCALAR)
        return false;
    size_t length = strlen(left->text);
    return length > 0 && isdigit((unsigned char)left->text[length - 1]) &&
           isdigit((unsigned char)right->text[0]) && left->place.line == right->place.line &&
           left->place.column + length + 1 == right->place.column;
}

static bool has_space_between(const struct node *left, const struct node *right)
{
    return left->kind != NODE_SCALAR || left->place.line != right->place.line ||
           left->place.column + strlen(left->text) + 1 != right->place.column;
}

static void check_commas(struct builder *builder, const struct node **items, size_t count)
{
    const struct node **tight = NULL;
    bool spaced = false;
    for (size_t i = 1; i < count; i++) {
        if (!tight && could_be_one_number(items[i - 1], items[i]))
            tight = &items[i - 1];
        spaced |= has_space_between(items[i - 1], items[i]);
    }
    if (tight && spaced)
        diagnostics_add(builder->diagnostics, tight[0]->place,
                        "'%s,%s' is ambiguous: write %s.%s for one number, or put a space after "
                        "the comma for two",
                        tight[0]->text, tight[1]->text, tight[0]->text, tight[1]->text);
}

/* YAML reads {scale: 0,01} as a scale of 0 and a key 01. Rejoined, it can be refused by name. */
static void rejoin_decimal_commas(struct builder *builder, size_t first)
{
    const struct node **items = builder->items;
    size_t kept = first;
    for (size_t i = first; i < builder->item_count; i += 2) {
        if (kept > first && items[i + 1]->kind == NODE_NULL &&
            could_be_one_number(items[kept - 1], items[i])) {
            struct node *joined = new_node(builder, items[kept - 1]->place, NODE_SCALAR);
            joined->text = arena_printf(&builder->documents->arena, "%.40s,%.40s",
                                        items[kept - 1]->text, items[i]->text);
            items[kept - 1] = joined;
        } else {
            items[kept++] = items[i];
            items[kept++] = items[i + 1];
        }
    }
    builder->item_count = kept;
}

static bool is_merge(const struct node *key)
{
    return strcmp(key->text, "<<") == 0;
}

static bool merge_from(struct builder *builder, const struct node *source, struct names *present)
{
    if (source->kind != NODE_MAP)
        return REFUSE(builder, source->place, "'<<' takes a map, or a list of maps");
    for (size_t i = 0; i < source->count; i++) {
        size_t before = present->count;
        names_add(present, node_key(source, i)->text, 0);
        if (present->count > before) {
            push(builder, node_key(source, i));
            push(builder, node_value(source, i));
        }
    }
    return true;
}

/* Merged keys take the place of their '<<'. Written keys win, then earlier maps. */
static bool expand_merges(struct builder *builder, size_t first)
{
    size_t end = builder->item_count;
    struct names present = {0};
    bool sound = true;

    for (size_t i = first; i < end; i += 2)
        names_add(&present, builder->items[i]->text, 0);
    for (size_t i = first; sound && i < end; i += 2) {
        const struct node *key = builder->items[i], *value = builder->items[i + 1];
        if (!is_merge(key)) {
            push(builder, key);
            push(builder, value);
        } else if (value->kind == NODE_LIST) {
            for (size_t j = 0; sound && j < value->count; j++)
                sound = merge_from(builder, value->items[j], &present);
        } else {
            sound = merge_from(builder, value, &present);
        }
    }
    names_free(&present);
    memmove(builder->items + first, builder->items + end,
            (builder->item_count - end) * sizeof(const struct node *));
    builder->item_count -= end - first;
    return sound;
}

static bool finish_map(struct builder *builder, const struct level *level)
{
    bool merges = false;
    for (size_t i = level->first_item; i < builder->item_count; i += 2) {
        const struct node *key = builder->items[i];
        if (key->kind != NODE_SCALAR)
            return REFUSE(builder, key->place, "a key must be a word");
        merges |= is_merge(key);
    }
    if (level->in_brackets)
        rejoin_decimal_commas(builder, level->first_item);
    return !merges || expand_merges(builder, level->first_item);
}

static bool close_level(struct builder *builder)
{
    const struct level *level = &builder->levels[--builder->depth];
    struct node *node = level->node;
    if (node->kind == NODE_MAP && !finish_map(builder, level))
        return false;

    size_t count = builder->item_count - level->first_item;
    node->count = (uint32_t)(node->kind == NODE_MAP ? count / 2 : count);
    node->items = arena_new(&builder->documents->arena, count, sizeof(const struct node *));
    for (size_t i = 0; i < count; i++)
        node->items[i] = builder->items[level->first_item + i];
    if (node->kind == NODE_LIST && level->in_brackets)
        check_commas(builder, node->items, count);

    builder->item_count = level->first_item;
    complete(builder, node, level->anchor, builder->documents->nodes - level->nodes_before);
    return true;
}

static bool take_event(struct builder *builder, const yaml_event_t *event)
{
    struct place place = {builder->path, (uint32_t)event->start_mark.line + 1,
                          (uint32_t)event->start_mark.column + 1};
    switch (event->type) {
    case YAML_SCALAR_EVENT:
        return add_scalar(builder, event, place);
    case YAML_ALIAS_EVENT:
        return add_alias(builder, (const char *)event->data.alias.anchor, place);
    case YAML_SEQUENCE_START_EVENT:
        return open_level(builder, place, NODE_LIST, event->data.sequence_start.anchor,
                          event->data.sequence_start.style == YAML_FLOW_SEQUENCE_STYLE);
    case YAML_MAPPING_START_EVENT:
        return open_level(builder, place, NODE_MAP, event->data.mapping_start.anchor,
                          event->data.mapping_start.style == YAML_FLOW_MAPPING_STYLE);
    case YAML_SEQUENCE_END_EVENT:
    case YAML_MAPPING_END_EVENT:
        return builder->depth > 0 && close_level(builder);
    default:
        return true;
    }
}

/* The one document that is not empty. */
static const struct node *pick_root(struct builder *builder)
{
    const struct node *root = new_node(builder, (struct place){builder->path, 1, 1}, NODE_NULL);
    for (size_t i = 0; i < builder->item_count; i++) {
        if (builder->items[i]->kind == NODE_NULL)
            continue;
        if (root->kind != NODE_NULL) {
            diagnostics_add(builder->diagnostics, builder->items[i]->place,
                            "a second document starts here; remove the '---' or use two files");
            return NULL;
        }
        root = builder->items[i];
    }
    return root;
}

static const struct node *parse(struct builder *builder, const struct buffer *content)
{
    yaml_parser_t parser;
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, (const unsigned char *)content->bytes, content->length);

    bool sound = true;
    for (bool ended = false; sound && !ended;) {
        yaml_event_t event;
        if (!yaml_parser_parse(&parser, &event)) {
            syntax_error_report(&parser, builder->path, content->bytes, builder->diagnostics);
            sound = false;
            break;
        }
        ended = event.type == YAML_STREAM_END_EVENT;
        sound = take_event(builder, &event);
        yaml_event_delete(&event);
    }
    yaml_parser_delete(&parser);
    return sound ? pick_root(builder) : NULL;
}

static bool read_text(struct documents *documents, const char *path, struct buffer *content,
                      struct error *error)
{
    if (!files_read(path, BYTES_MAX - MIN(documents->bytes, BYTES_MAX), content, error))
        return false;
    documents->bytes += content->length;
    if (documents->bytes > BYTES_MAX)
        return FAIL(error, "more than the limit of 64 MiB of YAML");
    return encoding_normalise(content, error);
}

const struct node *document_read(struct documents *documents, const char *path,
                                 struct diagnostics *diagnostics)
{
    struct builder builder = {.documents = documents, .diagnostics = diagnostics, .path = path};
    struct buffer content = {0};
    struct error error;
    const struct node *root = NULL;

    diagnostics_about(diagnostics, NULL, NULL, NULL);
    if (read_text(documents, path, &content, &error))
        root = parse(&builder, &content);
    else
        diagnostics_add(diagnostics, (struct place){.file = path}, "%s", error.text);

    buffer_free(&content);
    free(builder.items);
    free(builder.anchors);
    names_free(&builder.anchor_names);
    return root;
}
