/* What a screen gives the console. A new screen is one file that fills a struct screen_kind. */
#ifndef HMI_SCREENS_SCREEN_H
#define HMI_SCREENS_SCREEN_H

#include "hmi/screens/widgets/table.h"

struct console;

/* A key and what it does. The key line, the help and the keyboard all go by these. */
struct binding {
    int key;
    int function_key;  /* the number of its twin, or 0 */
    const char *label; /* on the key line */
    const char *help;
    bool acts_on_plant;                       /* never offered by a read-only console */
    bool (*applies)(struct console *console); /* NULL for always */
    void (*run)(struct console *console);
};

/* Something that a screen shows, explained in its help. */
struct legend {
    const char *term, *meaning;
};

/* Only `open`, `close`, `draw` and `table` are required; `title` and `legend` to have help. */
struct screen_kind {
    const char *title;
    const struct binding *const *bindings; /* its own, up to a NULL */
    const struct legend *legend;           /* up to a zeroed entry */

    /* Returns the state that the other functions get. `subject` is such as a device's name. */
    void *(*open)(struct console *console, const char *subject);
    void (*close)(void *screen);

    /* After opening, and for each new frontal: what came from the one before is invalid. */
    void (*attach)(void *screen);

    /* Reads what it shows afresh. */
    void (*draw)(void *screen, struct area view);

    /* Whose vectors it shows: a device, FOLLOW_ALL or FOLLOW_NONE. */
    int (*follows)(void *screen);

    /* The device that keys act on, or -1. */
    int (*device)(void *screen);

    /* The table that moves, filters and sorts. */
    struct table *(*table)(void *screen);
};

extern const struct screen_kind overview_screen, device_screen, help_screen;

#endif
