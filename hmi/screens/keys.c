#include "hmi/screens/keys.h"

#include <assert.h>

#include "common/base/memory.h"
#include "hmi/screens/console.h"
#include "hmi/screens/widgets/terminal.h"

static bool is_filtered(struct console *console)
{
    return table_filter(console_table(console))[0] != '\0';
}

static void clear_filter(struct console *console)
{
    table_set_filter(console_table(console), "");
}

static bool can_go_back(struct console *console)
{
    return console_can_go_back(console) && !is_filtered(console);
}

static bool can_sort(struct console *console)
{
    return table_can_sort(console_table(console));
}

static void sort_next(struct console *console)
{
    table_sort_next(console_table(console));
}

static void reverse(struct console *console)
{
    table_reverse(console_table(console));
}

static bool can_help(struct console *console)
{
    return console_kind(console)->legend != NULL;
}

static void open_help(struct console *console)
{
    console_open(console, &help_screen, console_kind(console)->title);
}

/* A narrow key line keeps the last two longest. */
static const struct binding common[] = {
    {PRESS_ESCAPE, 0, "all", "Clear the filter, if there is one", false, is_filtered, clear_filter},
    {PRESS_ESCAPE, 0, "back", "Go back to the screen before; so does Left", false, can_go_back,
     console_go_back},
    {'/', 4, "filter", "Show only the rows that hold what you type", false, NULL,
     console_edit_filter},
    {'o', 6, "sort", "Sort by the next column, and at last as written", false, can_sort, sort_next},
    {'r', 0, "reverse", "Reverse the order", false, can_sort, reverse},
    {'?', 1, "help", "Explain the screen and its keys", false, can_help, open_help},
    {'q', 10, "quit", "Leave the console; acquisition goes on", false, NULL, console_quit},
};

size_t keys_list(struct console *console, const struct binding *list[KEYS_MAX])
{
    size_t count = 0;
    for (const struct binding *const *own = console_kind(console)->bindings; own && *own; own++) {
        assert(count + COUNT_OF(common) < KEYS_MAX);
        if (!(*own)->acts_on_plant || !console_is_readonly(console))
            list[count++] = *own;
    }
    for (size_t i = 0; i < COUNT_OF(common); i++)
        list[count++] = &common[i];
    return count;
}

static size_t list_applying(struct console *console, const struct binding *list[KEYS_MAX])
{
    size_t offered = keys_list(console, list), count = 0;
    for (size_t i = 0; i < offered; i++)
        if (!list[i]->applies || list[i]->applies(console))
            list[count++] = list[i];
    return count;
}

struct key_name keys_name(int key)
{
    if (key == PRESS_ENTER)
        return (struct key_name){"Enter"};
    return key == PRESS_ESCAPE ? (struct key_name){"Esc"} : (struct key_name){{(char)key}};
}

void keys_press(struct console *console, int key)
{
    const struct binding *list[KEYS_MAX];
    size_t count = list_applying(console, list);
    key = key == PRESS_LEFT ? PRESS_ESCAPE : key == PRESS_RIGHT ? PRESS_ENTER : key;

    for (size_t i = 0; i < count; i++) {
        if (key == list[i]->key || key == PRESS_FUNCTION + list[i]->function_key) {
            list[i]->run(console);
            return;
        }
    }
}

static int width_of(const struct binding *binding)
{
    return draw_width(keys_name(binding->key).text) + draw_width(binding->label) + 3;
}

void keys_draw(struct console *console, struct area line)
{
    const struct binding *list[KEYS_MAX];
    size_t count = list_applying(console, list);
    int kept = 0; /* for the last two */
    for (size_t i = 0; i < count; i++)
        kept += i + 2 >= count ? width_of(list[i]) : 0;

    for (size_t i = 0; i < count; i++) {
        if (width_of(list[i]) + (i + 2 >= count ? 0 : kept) > line.width + 1)
            continue;
        draw_text(&line, STYLE_INVERSE, keys_name(list[i]->key).text);
        draw_printf(&line, STYLE_PLAIN, " %s", list[i]->label);
        area_take_left(&line, 2);
    }
}
