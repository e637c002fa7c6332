/* Takes over the terminal, reads its keys and gives it back. */
#ifndef HMI_SCREENS_WIDGETS_TERMINAL_H
#define HMI_SCREENS_WIDGETS_TERMINAL_H

#include <stdint.h>

#include "common/base/error.h"

/* A key is a Unicode character or one of these. */
enum {
    PRESS_ERASE_ALL = 0x15, /* Ctrl-U */
    PRESS_ENTER = '\n',
    PRESS_ESCAPE = 0x1B,
    PRESS_BACKSPACE = 0x7F,
    PRESS_UP = 0x110000,
    PRESS_DOWN,
    PRESS_LEFT,
    PRESS_RIGHT,
    PRESS_PAGE_UP,
    PRESS_PAGE_DOWN,
    PRESS_HOME,
    PRESS_END,
    PRESS_REDRAW,  /* no key, but the screen must be drawn again */
    PRESS_FUNCTION /* plus the function key's number */
};

/* Whether the console can run here. Changes nothing. */
bool terminal_check(struct error *error);

/* The terminal is restored when the program exits. */
bool terminal_open(struct error *error);

/* The next key, or 0 when none waits. */
int terminal_read_key(void);

/* Sends what changed since the last time. */
void terminal_show(void);

enum terminal_event {
    TERMINAL_AWAKE,
    TERMINAL_NOTICE, /* `fd` is readable */
    TERMINAL_ENDED,  /* a signal asks to end, or the terminal is gone */
};

/* Sleeps until a key, a signal, the monotonic `deadline`, or input on `fd` unless that is -1. */
enum terminal_event terminal_wait(int fd, int64_t deadline);

#endif
