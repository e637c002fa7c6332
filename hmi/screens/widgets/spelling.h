/* What stands for a character on this terminal, and in searches. */
#ifndef HMI_SCREENS_WIDGETS_SPELLING_H
#define HMI_SCREENS_WIDGETS_SPELLING_H

#include <stdbool.h>
#include <stdint.h>
#include <wchar.h>

/* Always printable in the locale, and possibly empty. */
struct spelling {
    wchar_t text[4];
    int width;
};

bool spelling_is_unicode(void);

/* The character itself, else ASCII that reads the same, else '?'. Never a control character. */
struct spelling spelling_of(uint32_t character);

/* Whether UTF-8 `text` holds `part`, whatever the case and the accents. */
bool spelling_contains(const char *text, const char *part);

/* As strcmp, whatever the case and the accents, and with t2 before t10. */
int spelling_compare(const char *first, const char *second);

#endif
