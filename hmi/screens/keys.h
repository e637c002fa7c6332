/* The keys of the screen in view: its own, then those that every screen has. */
#ifndef HMI_SCREENS_KEYS_H
#define HMI_SCREENS_KEYS_H

#include "hmi/screens/screen.h"

enum {
    KEYS_MAX = 32
};

/* Those that this console offers, whether or not they apply just now. Returns their number. */
size_t keys_list(struct console *console, const struct binding *list[KEYS_MAX]);

struct key_name {
    char text[8];
};
struct key_name keys_name(int key);

/* Does what the key is bound to, if that applies. */
void keys_press(struct console *console, int key);

/* Lists the keys that apply. */
void keys_draw(struct console *console, struct area line);

#endif
