/* The three zones, the stack of open screens, and where each key goes. */
#ifndef HMI_SCREENS_CONSOLE_H
#define HMI_SCREENS_CONSOLE_H

#include "hmi/screens/attachment.h"
#include "hmi/screens/screen.h"

/* Starts on the overview. */
struct console *console_create(struct attachment *attachment, bool readonly);
void console_destroy(struct console *console);

/* Checks on the frontal, shows a frame, and has announced what that frame needs. */
void console_draw(struct console *console);
void console_press(struct console *console, int key);
bool console_has_quit(const struct console *console);

/* For screens and their keys. */

const struct attachment *console_attachment(const struct console *console);
bool console_is_readonly(const struct console *console);

/* Of the screen in view. */
const struct screen_kind *console_kind(const struct console *console);
struct table *console_table(const struct console *console);
const struct shm_device *console_device(const struct console *console); /* or NULL */

/* Opens a screen over the one in view. */
void console_open(struct console *console, const struct screen_kind *kind, const char *subject);
bool console_can_go_back(const struct console *console);
void console_go_back(struct console *console);
void console_quit(struct console *console);

/* Has the table's filter typed on the key line. */
void console_edit_filter(struct console *console);

/* Asks "VERB SUBJECT?", and calls `confirmed` after a yes. */
void console_confirm(struct console *console, const char *verb, const char *subject,
                     void (*confirmed)(struct console *console, const char *subject));

/* Shows above the key line until the next key; if plain, for a few seconds at most. */
__attribute__((format(printf, 3, 4))) void console_say(struct console *console, unsigned style,
                                                       const char *format, ...);

#endif
