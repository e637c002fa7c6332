/* Reads a YAML map into a struct, from a table that gives each key its type, range and default. */
#ifndef COMMON_DEFINITIONS_KEYS_H
#define COMMON_DEFINITIONS_KEYS_H

#include "common/definitions/document.h"

enum key_type {
    KEY_OTHER,    /* nothing is stored: the caller reads the node */
    KEY_TEXT,     /* const char *, copied to the reader's arena; max, unless 0, limits its bytes */
    KEY_BOOLEAN,  /* bool */
    KEY_INTEGER,  /* int, from min to max */
    KEY_DURATION, /* int64_t, from min to max */
    KEY_NUMBER,   /* double */
    KEY_CHOICE,   /* an enum: the index in `choices` */
};

/* A table ends with a zeroed entry. */
struct key {
    const char *name;
    enum key_type type;
    size_t offset;
    const char *fallback; /* as it would be written; NULL leaves the field alone */
    int64_t min, max;
    const char *const *choices;
};

struct key_reader {
    struct diagnostics *diagnostics;
    struct arena *arena;
};

/*
 * Fills `target`, and sets given[i] to the value of keys[i], or NULL if it is absent. Unknown and
 * repeated keys and wrong values are reported. Letter case does not matter. Returns whether there
 * was no error.
 */
bool keys_read(const struct key_reader *reader, const struct node *map, const struct key *keys,
               void *target, const struct node **given);

/* Reads one value into `field`, as `key` describes it. */
bool keys_read_value(const struct key_reader *reader, const struct key *key,
                     const struct node *node, void *field);

/* Reports that the key `name` needs what `expected` says, and what it has instead. Is false. */
bool keys_refuse(const struct key_reader *reader, const char *name, const struct node *node,
                 const char *expected);

#endif
