/* The key `laws`, and the keys that name a law. Private to this folder. */
#ifndef COMMON_DEFINITIONS_LAWS_H
#define COMMON_DEFINITIONS_LAWS_H

#include "common/definitions/loader.h"
#include "common/laws/law.h"

enum {
    LAWS_MAX = 10000 /* in one set */
};

/*
 * Reads entries gathered from `laws` maps into the definitions' arena. `device` is NULL for the
 * shared ones. A law with errors keeps its name, so that its users get no error of their own.
 * Changes the diagnostics' subject.
 */
struct law_set laws_read(struct loader *loader, const struct entries *entries, const char *device);

/* The law that a channel's `law` names, or NULL after reporting it. */
const struct law *laws_resolve(struct loader *loader, const struct law_set *own,
                               const struct law_set *shared, const struct node *node);

/* Whether the law can take a cold junction that is by default at `temperature`. Reports if not. */
bool laws_check_cold_junction(struct loader *loader, const struct law *law, double temperature,
                              struct place place);

#endif
