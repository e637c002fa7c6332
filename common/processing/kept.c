#include "common/processing/kept.h"

#include <string.h>

bool kept_applies(const struct channel *channel)
{
    return channel->kind == CHANNEL_PARAMETER || channel->kind == CHANNEL_INTEGRAL ||
           channel->threshold_count > 0 || channel->sliding.given;
}

bool kept_equal(const struct kept *a, const struct kept *b)
{
    return a->kind == b->kind && a->value == b->value && a->suspect == b->suspect &&
           a->fixed_off == b->fixed_off && a->sliding_off == b->sliding_off;
}

void kept_print(const struct kept *kept, char out[KEPT_TEXT_SIZE])
{
    char value[NUMBER_SIZE], words[KEPT_TEXT_SIZE] = "";
    size_t length = 0;
    number_print(value, kept->value);
    if (kept->kind != CHANNEL_MEASURED)
        length =
            (size_t)snprintf(words, sizeof words, " %s %s", channel_kind_names[kept->kind], value);
    snprintf(words + length, sizeof words - length, "%s%s%s", kept->suspect ? " suspect" : "",
             kept->fixed_off ? " thresholds-off" : "", kept->sliding_off ? " sliding-off" : "");
    snprintf(out, KEPT_TEXT_SIZE, "%s", words + (words[0] == ' '));
}

static bool parse_word(const char *word, char **rest, struct kept *kept)
{
    bool *flag = strcmp(word, "suspect") == 0          ? &kept->suspect
                 : strcmp(word, "thresholds-off") == 0 ? &kept->fixed_off
                 : strcmp(word, "sliding-off") == 0    ? &kept->sliding_off
                                                       : NULL;
    if (flag) {
        *flag = true;
        return true;
    }
    if (strcmp(word, channel_kind_names[CHANNEL_PARAMETER]) == 0)
        kept->kind = CHANNEL_PARAMETER;
    else if (strcmp(word, channel_kind_names[CHANNEL_INTEGRAL]) == 0)
        kept->kind = CHANNEL_INTEGRAL;
    else
        return false;
    const char *value = strtok_r(NULL, " ", rest);
    return value && number_parse(value, &kept->value);
}

bool kept_parse(const char *text, struct kept *kept)
{
    char copy[KEPT_TEXT_SIZE], *rest;
    *kept = (struct kept){0};
    if ((size_t)snprintf(copy, sizeof copy, "%s", text) >= sizeof copy)
        return false;
    for (char *word = strtok_r(copy, " ", &rest); word; word = strtok_r(NULL, " ", &rest))
        if (!parse_word(word, &rest, kept))
            return false;
    return true;
}
