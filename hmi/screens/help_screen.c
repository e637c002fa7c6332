/* The keys and the legend of the screen that it was opened from. */
#include <stdio.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "hmi/screens/console.h"
#include "hmi/screens/keys.h"
#include "hmi/screens/widgets/spelling.h"

enum {
    TERM,
    MEANING,
    COLUMN_COUNT
};

static const struct table_column columns[COLUMN_COUNT] = {
    [TERM] = {"KEY OR SIGN", 8, 13, .growth_round = 1},
    [MEANING] = {"MEANING", 8, 80, .growth_round = 2},
};

static const struct legend moves[] = {
    {"Up Down k j", "Select a row"},
    {"PgUp PgDn", "Move by a page"},
    {"Home End g G", "Go to the first or the last row"},
    {0},
};

struct entry {
    char term[24];
    const char *meaning;
};

struct help {
    const char *title;
    struct entry *entries;
    size_t count, capacity;
    struct table *table;
};

static void add(struct help *help, const char *term, int function_key, const char *meaning)
{
    help->entries =
        memory_grow(help->entries, &help->capacity, help->count + 1, sizeof *help->entries);
    struct entry *entry = &help->entries[help->count++];
    entry->meaning = meaning;
    if (function_key)
        snprintf(entry->term, sizeof entry->term, "%s  F%d", term, function_key);
    else
        snprintf(entry->term, sizeof entry->term, "%s", term);
}

static void add_legend(struct help *help, const struct legend *legend)
{
    for (; legend->term; legend++)
        add(help, legend->term, 0, legend->meaning);
}

static const char *meaning_of(void *screen, size_t item)
{
    return ((struct help *)screen)->entries[item].meaning;
}

static bool matches(void *screen, size_t item, const char *wanted)
{
    const struct entry *entry = &((struct help *)screen)->entries[item];
    return spelling_contains(entry->term, wanted) || spelling_contains(entry->meaning, wanted);
}

static unsigned draw_row(void *screen, size_t item, const struct area *cells)
{
    const struct entry *entry = &((struct help *)screen)->entries[item];
    draw_left(cells[TERM], entry->term);
    draw_left(cells[MEANING], entry->meaning);
    return STYLE_PLAIN;
}

static void *open_help(struct console *console, const char *title)
{
    static const struct table_source source = {meaning_of, matches, NULL, draw_row};
    const struct binding *keys[KEYS_MAX];
    size_t key_count = keys_list(console, keys);
    struct help *help = memory_new(1, sizeof *help);

    add_legend(help, moves);
    for (size_t i = 0; i < key_count; i++)
        add(help, keys_name(keys[i]->key).text, keys[i]->function_key, keys[i]->help);
    add(help, "", 0, "");
    add_legend(help, console_kind(console)->legend);

    help->title = title;
    help->table = table_create(columns, COLUMN_COUNT, &source, help);
    table_fill(help->table, help->count);
    return help;
}

static void close_help(void *screen)
{
    struct help *help = screen;
    table_destroy(help->table);
    free(help->entries);
    free(help);
}

static void draw(void *screen, struct area view)
{
    struct help *help = screen;
    struct area title = area_take_top(&view, 1);
    table_draw_position(help->table, &title);
    draw_printf(&title, STYLE_STRONG, "Help for the %s", help->title);
    table_draw(help->table, view);
}

static struct table *table_of(void *screen)
{
    return ((struct help *)screen)->table;
}

const struct screen_kind help_screen = {
    .open = open_help,
    .close = close_help,
    .draw = draw,
    .table = table_of,
};
