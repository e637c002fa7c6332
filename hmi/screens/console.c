#include "hmi/screens/console.h"

#include <stdlib.h>

#include "common/base/memory.h"
#include "common/text/text.h"
#include "hmi/screens/banner.h"
#include "hmi/screens/keys.h"
#include "hmi/screens/widgets/prompt.h"
#include "hmi/screens/widgets/terminal.h"

#define MESSAGE_LIFE (4 * SECOND)

struct open_screen {
    const struct screen_kind *kind;
    void *state;
    struct open_screen *below;
};

/* What the key line is used for. */
enum mode {
    MODE_KEYS,
    MODE_FILTER,
    MODE_QUESTION
};

struct console {
    struct attachment *attachment;
    bool readonly, has_quit;
    struct open_screen *top;

    enum mode mode;
    struct prompt typed;
    const char *verb;
    char *subject;
    void (*confirmed)(struct console *console, const char *subject);

    struct buffer message;
    unsigned message_style;
    int64_t message_end;
};

struct console *console_create(struct attachment *attachment, bool readonly)
{
    struct console *console = memory_new(1, sizeof *console);
    console->attachment = attachment;
    console->readonly = readonly;
    console_open(console, &overview_screen, "");
    return console;
}

void console_destroy(struct console *console)
{
    while (console->top)
        console_go_back(console);
    buffer_free(&console->message);
    free(console->subject);
    free(console);
}

static void check_frontal(struct console *console)
{
    bool is_new = attachment_check(console->attachment);
    for (struct open_screen *screen = console->top; screen && is_new; screen = screen->below)
        if (screen->kind->attach)
            screen->kind->attach(screen->state);

    /* A question does not outlive the frontal that it was about. */
    if (console->mode == MODE_QUESTION && (is_new || console->attachment->health != FRONTAL_ALIVE))
        console->mode = MODE_KEYS;
}

static void draw_question(const struct console *console, struct area line)
{
    const char *answers = line.width >= 60 ? " y = yes, any other key = no" : " y/n";
    struct area words = line;
    area_take_right(&words, draw_width(answers));
    draw_printf(&words, STYLE_PLAIN, "%s %s? ", console->verb, console->subject);
    words.width = line.width - words.x;
    draw_left(words, answers);
    draw_restyle(line, STYLE_STRONG | STYLE_INVERSE);
}

/* Over the bottom of the view, so that nothing moves. */
static void draw_message(struct console *console, struct area view)
{
    if (moment_monotonic() >= console->message_end)
        return;
    const char *text = buffer_text(&console->message);
    int needed = draw_paragraph((struct area){.width = view.width}, STYLE_PLAIN, text);
    struct area area = area_take_bottom(&view, needed);
    draw_blank(area);
    draw_paragraph(area, console->message_style | STYLE_STRONG, text);
}

void console_draw(struct console *console)
{
    const struct open_screen *top = console->top;
    check_frontal(console);

    struct area view = draw_begin();
    banner_draw(console->attachment, console->readonly, area_take_top(&view, 1));
    struct area key_line = area_take_bottom(&view, 1);
    banner_draw_notice(console->attachment, &view);
    top->kind->draw(top->state, view);
    draw_message(console, view);

    if (console->mode == MODE_QUESTION)
        draw_question(console, key_line);
    else if (console->mode == MODE_FILTER)
        prompt_draw(&console->typed, key_line, "Filter:", "Enter keeps it, Esc clears it");
    else
        keys_draw(console, key_line);
    terminal_show();

    attachment_follow(console->attachment,
                      top->kind->follows ? top->kind->follows(top->state) : FOLLOW_NONE);
}

static void press_in_filter(struct console *console, int key)
{
    if (key == PRESS_ENTER || key == PRESS_ESCAPE)
        console->mode = MODE_KEYS;
    if (prompt_edit(&console->typed, key == PRESS_ESCAPE ? PRESS_ERASE_ALL : key))
        table_set_filter(console_table(console), console->typed.text);
    else
        table_move(console_table(console), key);
}

void console_press(struct console *console, int key)
{
    if (key == PRESS_REDRAW)
        return;
    console->message_end = 0;

    if (console->mode == MODE_QUESTION) {
        console->mode = MODE_KEYS;
        if (key == 'y' || key == 'Y')
            console->confirmed(console, console->subject);
    } else if (console->mode == MODE_FILTER) {
        press_in_filter(console, key);
    } else if (!table_move(console_table(console), key)) {
        keys_press(console, key);
    }
}

bool console_has_quit(const struct console *console)
{
    return console->has_quit;
}

const struct attachment *console_attachment(const struct console *console)
{
    return console->attachment;
}

bool console_is_readonly(const struct console *console)
{
    return console->readonly;
}

const struct screen_kind *console_kind(const struct console *console)
{
    return console->top->kind;
}

struct table *console_table(const struct console *console)
{
    return console->top->kind->table(console->top->state);
}

const struct shm_device *console_device(const struct console *console)
{
    const struct open_screen *top = console->top;
    int index = top->kind->device ? top->kind->device(top->state) : -1;
    return index < 0 ? NULL : shm_device(attachment_header(console->attachment), (size_t)index);
}

void console_open(struct console *console, const struct screen_kind *kind, const char *subject)
{
    struct open_screen *screen = memory_new(1, sizeof *screen);
    *screen = (struct open_screen){kind, kind->open(console, subject), console->top};
    console->top = screen;
    if (kind->attach && console->attachment->client)
        kind->attach(screen->state);
}

bool console_can_go_back(const struct console *console)
{
    return console->top->below != NULL;
}

void console_go_back(struct console *console)
{
    struct open_screen *screen = console->top;
    console->top = screen->below;
    screen->kind->close(screen->state);
    free(screen);
}

void console_quit(struct console *console)
{
    console->has_quit = true;
}

void console_edit_filter(struct console *console)
{
    text_copy(console->typed.text, sizeof console->typed.text,
              table_filter(console_table(console)));
    console->mode = MODE_FILTER;
}

void console_confirm(struct console *console, const char *verb, const char *subject,
                     void (*confirmed)(struct console *console, const char *subject))
{
    free(console->subject);
    console->verb = verb;
    console->subject = memory_copy_text(subject);
    console->confirmed = confirmed;
    console->mode = MODE_QUESTION;
}

void console_say(struct console *console, unsigned style, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    console->message.length = 0;
    buffer_vprintf(&console->message, format, arguments);
    va_end(arguments);
    console->message_style = style;
    console->message_end = style == STYLE_PLAIN ? moment_monotonic() + MESSAGE_LIFE : NEVER;
}
