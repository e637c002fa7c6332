/* All channels of one device at one instant. The same bytes serve in memory and in the ring. */
#ifndef COMMON_VECTOR_VECTOR_H
#define COMMON_VECTOR_VECTOR_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "common/text/number.h"
#include "common/vector/quality.h"

/* Stored in archives: add, never change. */
enum value_kind {
    VALUE_REAL = 0,
    VALUE_FLOAT32 = 1, /* a real that prints in a float's shortest form */
    VALUE_SIGNED = 2,
    VALUE_UNSIGNED = 3,
    VALUE_TEXT = 4, /* the head's own bytes over one or more cells, padded with NULs */
    VALUE_KIND_COUNT
};

enum {
    VALUE_TEXT_MAX = 256
};

/* The cells of a bad value are zero. */
union cell {
    double real;
    int64_t integer;
    uint64_t bits;
};

static inline double cell_as_real(enum value_kind kind, union cell cell)
{
    if (kind == VALUE_SIGNED)
        return (double)cell.integer;
    return kind == VALUE_UNSIGNED ? (double)cell.bits : cell.real;
}

/* A number of any kind, as number_print does it. */
size_t cell_print(enum value_kind kind, union cell cell, char out[NUMBER_SIZE]);

enum {
    VECTOR_TO_ARCHIVE = 1
};

struct vector {
    uint64_t seq; /* from 1, with no gap while the frontal runs */
    int64_t time; /* the scan's scheduled instant */
    uint64_t flags;
    union cell cells[]; /* then one mark for each channel */
};

/* Where one channel lies in its device's vectors. */
struct column {
    const char *name, *unit;
    enum value_kind kind;
    uint32_t cell, cell_count;
};

struct layout {
    struct column *columns;
    size_t count;
    size_t cell_count, vector_size; /* set by layout_place */
};

/* Gives each column its `cell`, from the columns' `cell_count`. */
void layout_place(struct layout *layout);

/* The column's index, or -1. */
int layout_find(const struct layout *layout, const char *name);

/* A zeroed array, to be freed with free(). */
struct vector *vector_new(const struct layout *layout, size_t count);

static inline struct vector *vector_at(const struct layout *layout, const struct vector *vectors,
                                       size_t index)
{
    return (struct vector *)((char *)vectors + index * layout->vector_size);
}

static inline uint8_t *vector_marks(const struct layout *layout, const struct vector *vector)
{
    return (uint8_t *)(vector->cells + layout->cell_count);
}

/* Makes every value that is not worse already take this quality and reason. */
void vector_degrade(const struct layout *layout, struct vector *vector, enum quality quality,
                    enum reason reason);

/*
 * A channel's value as text with a NUL after it; empty when bad. A text value comes as the head's
 * raw bytes. Returns the length.
 */
size_t vector_print(const struct layout *layout, const struct vector *vector, size_t channel,
                    char out[VALUE_TEXT_MAX + 1]);

#endif
