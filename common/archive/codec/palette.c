#include "common/archive/codec/palette.h"

#include <stdlib.h>

#include "common/archive/codec/bits.h"
#include "common/base/memory.h"

struct entry {
    uint64_t key, value;
    size_t slot;
};

/* Unsigned, and in the order of the values. */
static uint64_t key_of(uint64_t value, enum value_kind kind)
{
    const uint64_t sign = UINT64_C(1) << 63;
    if (kind == VALUE_REAL || kind == VALUE_FLOAT32)
        return value & sign ? ~value : value | sign;
    return kind == VALUE_SIGNED ? value ^ sign : value;
}

static int compare_keys(const void *left, const void *right)
{
    uint64_t a = ((const struct entry *)left)->key, b = ((const struct entry *)right)->key;
    return (a > b) - (a < b);
}

/* A hash table whose slots hold an entry's number from 1. Each value's slot goes to `places`. */
static size_t find_distinct(const uint64_t *values, size_t count, uint32_t *slots, unsigned width,
                            struct entry *entries, uint64_t *places)
{
    size_t size = 0, most = count * 3 / 4;
    for (size_t i = 0; i < count; i++) {
        size_t slot = values[i] * UINT64_C(0x9E3779B97F4A7C15) >> (64 - width);
        while (slots[slot] && entries[slots[slot] - 1].value != values[i])
            slot = bits_low(slot + 1, width);
        if (!slots[slot]) {
            if (size == most)
                return 0;
            entries[size] = (struct entry){.value = values[i], .slot = slot};
            slots[slot] = (uint32_t)++size;
        }
        places[i] = slot;
    }
    return size;
}

size_t palette_make(const uint64_t *values, size_t count, enum value_kind kind, uint64_t *palette,
                    uint64_t *ranks)
{
    unsigned width = bits_length(count) + 1;
    uint32_t *slots = memory_new((size_t)1 << width, sizeof *slots);
    struct entry *entries = memory_new(count, sizeof *entries);
    size_t size = find_distinct(values, count, slots, width, entries, ranks);

    for (size_t i = 0; i < size; i++)
        entries[i].key = key_of(entries[i].value, kind);
    qsort(entries, size, sizeof *entries, compare_keys);
    for (size_t i = 0; i < size; i++) {
        palette[i] = entries[i].value;
        slots[entries[i].slot] = (uint32_t)i;
    }
    for (size_t i = 0; size > 0 && i < count; i++)
        ranks[i] = slots[ranks[i]];
    free(slots);
    free(entries);
    return size;
}
