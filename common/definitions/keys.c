#include "common/definitions/keys.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>

#include "common/base/buffer.h"
#include "common/text/duration.h"
#include "common/text/nearest.h"
#include "common/text/number.h"

static bool has_decimal_comma(const char *text)
{
    const char *comma = strchr(text, ',');
    return comma && comma > text && isdigit((unsigned char)comma[-1]) &&
           isdigit((unsigned char)comma[1]);
}

static bool refuse(const struct key_reader *reader, const char *name, const struct node *node,
                   const char *expected, const char *hint)
{
    if (node->kind == NODE_SCALAR) {
        if (has_decimal_comma(node->text))
            hint = "; write decimals with a point, not a comma";
        diagnostics_add(reader->diagnostics, node->place, "'%s' needs %s, not '%.60s'%s", name,
                        expected, node->text, hint);
    } else {
        diagnostics_add(reader->diagnostics, node->place, "'%s' needs %s, but %s", name, expected,
                        node->kind == NODE_NULL   ? "is empty"
                        : node->kind == NODE_LIST ? "is a list"
                                                  : "is a map");
    }
    return false;
}

bool keys_refuse(const struct key_reader *reader, const char *name, const struct node *node,
                 const char *expected)
{
    return refuse(reader, name, node, expected, "");
}

static int find_word(const char *const *words, const char *text)
{
    for (int i = 0; words[i]; i++)
        if (strcasecmp(words[i], text) == 0)
            return i;
    return -1;
}

static bool read_boolean(const struct key_reader *reader, const struct key *key,
                         const struct node *node, const char *text, bool *field)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on", NULL};
    int index = find_word(words, text);
    if (index >= 0)
        *field = index % 2;
    return index >= 0 || keys_refuse(reader, key->name, node, "true or false");
}

static bool read_integer(const struct key_reader *reader, const struct key *key,
                         const struct node *node, const char *text, int *field)
{
    int64_t value;
    if (number_parse_integer(text, &value) && value >= key->min && value <= key->max) {
        *field = (int)value;
        return true;
    }
    char expected[80];
    snprintf(expected, sizeof expected, "a whole number from %" PRId64 " to %" PRId64, key->min,
             key->max);
    return keys_refuse(reader, key->name, node, expected);
}

static bool read_duration(const struct key_reader *reader, const struct key *key,
                          const struct node *node, const char *text, int64_t *field)
{
    int64_t value;
    double bare;
    bool parsed = duration_parse(text, &value);
    if (parsed && value >= key->min && value <= key->max) {
        *field = value;
        return true;
    }
    char expected[128], hint[96] = "";
    if (parsed)
        snprintf(expected, sizeof expected, "a duration from %s to %s",
                 duration_text(key->min).text, duration_text(key->max).text);
    else
        snprintf(expected, sizeof expected, "a duration with a unit (" DURATION_UNITS ")");
    if (number_parse(text, &bare))
        snprintf(hint, sizeof hint, "; write %.20ss or %.20sms, for example", text, text);
    return refuse(reader, key->name, node, expected, hint);
}

static bool read_choice(const struct key_reader *reader, const struct key *key,
                        const struct node *node, const char *text, int *field)
{
    int index = find_word(key->choices, text);
    if (index >= 0) {
        *field = index;
        return true;
    }
    struct buffer expected = {0};
    struct nearest nearest = {.wanted = text};
    for (const char *const *word = key->choices; *word; word++) {
        buffer_printf(&expected, "%s%s",
                      word == key->choices ? ""
                      : word[1]            ? ", "
                                           : " or ",
                      *word);
        nearest_offer(&nearest, *word);
    }
    refuse(reader, key->name, node, buffer_text(&expected), nearest_hint(&nearest));
    buffer_free(&expected);
    return false;
}

bool keys_read_value(const struct key_reader *reader, const struct key *key,
                     const struct node *node, void *field)
{
    const char *text = node->kind == NODE_SCALAR ? node->text : "";
    switch (key->type) {
    case KEY_TEXT:
        if (node->kind == NODE_LIST || node->kind == NODE_MAP)
            return refuse(reader, key->name, node, "text (in quotes if it has brackets)", "");
        if (key->max > 0 && strnlen(text, (size_t)key->max + 1) > (size_t)key->max) {
            diagnostics_add(reader->diagnostics, node->place,
                            "'%s' is longer than the limit of %" PRId64 " bytes", key->name,
                            key->max);
            return false;
        }
        *(const char **)field = *text ? arena_copy(reader->arena, text, strlen(text)) : "";
        return true;
    case KEY_BOOLEAN:
        return read_boolean(reader, key, node, text, field);
    case KEY_INTEGER:
        return read_integer(reader, key, node, text, field);
    case KEY_DURATION:
        return read_duration(reader, key, node, text, field);
    case KEY_NUMBER:
        return number_parse(text, field) || keys_refuse(reader, key->name, node, "a number");
    case KEY_CHOICE:
        return read_choice(reader, key, node, text, field);
    default:
        return true;
    }
}

static void refuse_unknown(const struct key_reader *reader, const struct key *keys,
                           const struct node *name, const struct node *value)
{
    struct nearest nearest = {.wanted = name->text};
    struct buffer hint = {0};
    for (const struct key *key = keys; key->name; key++)
        nearest_offer(&nearest, key->name);

    if (strchr(name->text, ':')) {
        buffer_add_text(&hint, "; put a space after the ':'");
    } else if (nearest.best) {
        buffer_add_text(&hint, nearest_hint(&nearest));
    } else if (value->kind == NODE_NULL) {
        buffer_add_text(&hint, "; if it belongs to the text before it, put that text in quotes");
    } else {
        for (const struct key *key = keys; key->name; key++)
            buffer_printf(&hint, "%s%s", key == keys ? "; the keys here are " : ", ", key->name);
    }
    diagnostics_add(reader->diagnostics, name->place, "unknown key '%.60s'%s", name->text,
                    buffer_text(&hint));
    buffer_free(&hint);
}

static void set_fallbacks(const struct key_reader *reader, const struct key *keys, void *target,
                          const struct node **given)
{
    for (size_t i = 0; keys[i].name; i++) {
        const struct node fallback = {.kind = NODE_SCALAR, .text = keys[i].fallback};
        given[i] = NULL;
        if (keys[i].fallback)
            keys_read_value(reader, &keys[i], &fallback, (char *)target + keys[i].offset);
    }
}

bool keys_read(const struct key_reader *reader, const struct node *map, const struct key *keys,
               void *target, const struct node **given)
{
    size_t errors = reader->diagnostics->count;
    set_fallbacks(reader, keys, target, given);
    if (map->kind != NODE_MAP && map->kind != NODE_NULL) {
        diagnostics_add(reader->diagnostics, map->place,
                        "expected keys with their values, as in '%s: ...', not %s", keys[0].name,
                        map->kind == NODE_LIST ? "a list" : "a lone value");
        return false;
    }

    for (size_t pair = 0; pair < map->count && !diagnostics_full(reader->diagnostics); pair++) {
        const struct node *name = node_key(map, pair), *value = node_value(map, pair);
        size_t i = 0;
        while (keys[i].name && strcasecmp(keys[i].name, name->text) != 0)
            i++;

        if (!keys[i].name) {
            refuse_unknown(reader, keys, name, value);
        } else if (given[i]) {
            diagnostics_add(reader->diagnostics, name->place,
                            "the key '%s' is repeated; it is also at line %u", keys[i].name,
                            given[i]->place.line);
        } else {
            given[i] = value;
            if (keys[i].type != KEY_OTHER)
                keys_read_value(reader, &keys[i], value, (char *)target + keys[i].offset);
        }
    }
    return reader->diagnostics->count == errors && !diagnostics_full(reader->diagnostics);
}
