/* What a channel keeps from one run of the frontal to the next. Save it by the channel's name. */
#ifndef COMMON_PROCESSING_KEPT_H
#define COMMON_PROCESSING_KEPT_H

#include "common/definitions/definitions.h"

/* Zeroed, it keeps nothing. */
struct kept {
    enum channel_kind kind; /* an integral, or a parameter once it was set; else no value is kept */
    double value;
    bool suspect;
    bool fixed_off, sliding_off;
};

enum {
    KEPT_TEXT_SIZE = 96
};

/* Whether the channel can have anything to keep. */
bool kept_applies(const struct channel *channel);
bool kept_equal(const struct kept *a, const struct kept *b);

/* Words that read back exactly, such as "integral 12.5 suspect"; "" when nothing is kept. */
void kept_print(const struct kept *kept, char out[KEPT_TEXT_SIZE]);
bool kept_parse(const char *text, struct kept *kept);

#endif
