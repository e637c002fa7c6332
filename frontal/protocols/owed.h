/*
 * The replies that an RTU unit may still send. An RTU reply does not say which request it answers,
 * so a late one could pass for the answer to a later request of the same shape. But a unit answers
 * in order: a reply settles the oldest request that it could answer, and all before that one.
 * While a shape is owed, a fence, a read of another length, is sent in its place until it is not.
 */
#ifndef FRONTAL_PROTOCOLS_OWED_H
#define FRONTAL_PROTOCOLS_OWED_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    OWED_ANY_SIZE = -1,
    OWED_RUNS = 16
};

struct shape {
    int function;
    int size; /* bytes of data; OWED_ANY_SIZE for an exception */
};

/* Zeroed, it owes nothing. */
struct owed {
    struct owed_run {
        struct shape shape;
        unsigned count;
        int64_t expiry;
    } runs[OWED_RUNS];
    size_t count;

    /* To tell a reply that is sent twice. */
    uint32_t last_content;
    int last_address;
    bool doubting;
};

/* A request went out, whose reply is no longer feared after `expiry`. */
void owed_add(struct owed *owed, struct shape shape, int64_t expiry);
bool owed_holds(struct owed *owed, struct shape shape, int64_t now);

/* A reply came. False if nothing owed has its shape. */
bool owed_settle(struct owed *owed, struct shape shape);

#endif
