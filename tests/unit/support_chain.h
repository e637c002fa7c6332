/* Definitions from a text, and chains played on a virtual clock. */
#ifndef TESTS_UNIT_SUPPORT_CHAIN_H
#define TESTS_UNIT_SUPPORT_CHAIN_H

#include "common/processing/chain.h"

/* Loads a head `h` and these devices. NULL on errors, which `*errors` then holds; free it. */
struct definitions *rig_load(const char *devices, char **errors);

/* The chains of up to two devices. The first is `d`, on head h. */
struct rig {
    struct definitions *definitions;
    struct chain *chain, *other;
    const struct vector *vector;
    int64_t time;
    bool shows_archive;
};

/* `keys` follow "channels: {CHANNELS}" in d; `more` is YAML that follows d. Closes the last one. */
struct rig *rig_open(const char *channels, const char *keys, const char *more);
int rig_close(void **state);

/* Fills the first readings from a text such as "1.5,-", where "-" is a timeout. */
void rig_fill(struct chain *chain, const char *readings);

/* The last channel's value: "-" if bad, then "?" if suspect, "*" if archived, "[code]" an event. */
const char *rig_describe(struct rig *rig);

/* One scan a second for each word of `scans`, described in as many words. */
const char *rig_play(struct rig *rig, const char *scans);

#endif
