/* A line of text being typed. A zeroed prompt is empty and ready. */
#ifndef HMI_SCREENS_WIDGETS_PROMPT_H
#define HMI_SCREENS_WIDGETS_PROMPT_H

#include "hmi/screens/widgets/draw.h"

enum {
    PROMPT_SIZE = 128
};

struct prompt {
    char text[PROMPT_SIZE]; /* UTF-8 */
};

/* Takes a character, Backspace or Ctrl-U. False for any other key. */
bool prompt_edit(struct prompt *prompt, int key);

/* The end of the text stays in view. The hint shows if there is room for it. */
void prompt_draw(const struct prompt *prompt, struct area line, const char *title,
                 const char *hint);

#endif
