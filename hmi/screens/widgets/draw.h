/* Puts text on the screen. Any bytes may be given: nothing else writes to the terminal. */
#ifndef HMI_SCREENS_WIDGETS_DRAW_H
#define HMI_SCREENS_WIDGETS_DRAW_H

#include <stdbool.h>

/* A rectangle of the screen. Nothing is drawn in one that has no height or no width. */
struct area {
    int y, x, height, width;
};

/* Each cuts a strip off `area`, as much of it as there is, and returns the strip. */
struct area area_take_top(struct area *area, int height);
struct area area_take_bottom(struct area *area, int height);
struct area area_take_left(struct area *area, int width);
struct area area_take_right(struct area *area, int width);

/* Styles combine with '|'. Only the abnormal has a colour. */
enum {
    STYLE_PLAIN = 0,
    STYLE_STRONG = 1,
    STYLE_INVERSE = 2,
    STYLE_UNDERLINED = 4,
    STYLE_WARNING = 8,
    STYLE_FAULT = 16,
};

/* Once, after terminal_open. */
void draw_prepare(void);

/* Starts a frame, and returns the whole screen. */
struct area draw_begin(void);

/* Columns that draw_text needs for this text. */
int draw_width(const char *text);

/* Draws at the start of `line` and cuts that off it. Text that is too long ends in an ellipsis. */
void draw_text(struct area *line, unsigned style, const char *text);
__attribute__((format(printf, 3, 4))) void draw_printf(struct area *line, unsigned style,
                                                       const char *format, ...);

/* Plain text in a cell, to the left or to the right. */
void draw_left(struct area cell, const char *text);
void draw_right(struct area cell, const char *text);

/* To the right, and never in part: a number that does not fit shows as ###. */
void draw_number(struct area cell, const char *text);

/* Breaks the text between words. Returns the number of lines that all of it needs. */
int draw_paragraph(struct area area, unsigned style, const char *text);

void draw_blank(struct area area);

/* Gives a new style to what is already drawn. */
void draw_restyle(struct area area, unsigned style);

#endif
