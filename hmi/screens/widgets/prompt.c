#include "hmi/screens/widgets/prompt.h"

#include <string.h>

#include "common/text/text.h"
#include "hmi/screens/widgets/terminal.h"

static void append(struct prompt *prompt, uint32_t character)
{
    struct buffer longer = {0};
    buffer_add_text(&longer, prompt->text);
    text_add_character(&longer, character);
    text_copy(prompt->text, sizeof prompt->text, buffer_text(&longer));
    buffer_free(&longer);
}

static void erase_last(struct prompt *prompt)
{
    const char *last = prompt->text, *end = last + strlen(last);
    for (const char *at = last; at < end; text_next(&at, end))
        last = at;
    prompt->text[last - prompt->text] = '\0';
}

bool prompt_edit(struct prompt *prompt, int key)
{
    if (key == PRESS_BACKSPACE)
        erase_last(prompt);
    else if (key == PRESS_ERASE_ALL)
        prompt->text[0] = '\0';
    else if (key < PRESS_UP && !text_is_control((uint32_t)key))
        append(prompt, (uint32_t)key);
    else
        return false;
    return true;
}

void prompt_draw(const struct prompt *prompt, struct area line, const char *title, const char *hint)
{
    const char *text = prompt->text, *end = text + strlen(text);
    draw_printf(&line, STYLE_STRONG, "%s ", title);
    while (text < end && draw_width(text) >= line.width)
        text_next(&text, end);
    draw_text(&line, STYLE_PLAIN, text);
    draw_text(&line, STYLE_INVERSE, " ");
    if (draw_width(hint) + 2 <= line.width)
        draw_right(line, hint);
}
