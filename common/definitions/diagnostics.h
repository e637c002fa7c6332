/* Gathers the errors of one reading of the definitions. Zero it to begin. */
#ifndef COMMON_DEFINITIONS_DIAGNOSTICS_H
#define COMMON_DEFINITIONS_DIAGNOSTICS_H

#include "common/base/names.h"
#include "common/definitions/definitions.h"

struct diagnostics {
    size_t count; /* also those that were folded or not kept */
    struct {
        const char *kind, *owner, *name;
    } subject;
    struct diagnostic *kept;
    size_t kept_count, capacity;
    struct names seen;
    struct arena arena;
};

/* What the next errors are about, such as ("channel", "furnace", "t1"). Any may be NULL. */
void diagnostics_about(struct diagnostics *diagnostics, const char *kind, const char *owner,
                       const char *name);

/* The same words at the same place, as aliases cause, are kept once. */
__attribute__((format(printf, 3, 4))) void
diagnostics_add(struct diagnostics *diagnostics, struct place place, const char *format, ...);

/* True once so many are kept that more would help nobody; costly checks can then be skipped. */
bool diagnostics_full(const struct diagnostics *diagnostics);

/* Prints them in file order, and frees them. */
void diagnostics_finish(struct diagnostics *diagnostics, FILE *out);

#endif
