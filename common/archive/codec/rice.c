#include "common/archive/codec/rice.h"

#include "common/base/memory.h"

/* The level is 16 times a running mean of the values. These numbers are part of the format. */
enum {
    START_WIDTH = 6,
    LONGEST_COUNTED = 59, /* bits of a value that the level can take in without overflow */
    RUN_LEVEL = 8,        /* below it, zeros are counted */
    UNARY_LIMIT = 3,
    MOST_BYTES_A_VALUE = 24,
};

static uint64_t capped(uint64_t value)
{
    return MIN(value, UINT64_C(1) << LONGEST_COUNTED);
}

static uint64_t level_next(uint64_t level, uint64_t value)
{
    return level - level / 4 + 4 * capped(value);
}

static uint64_t level_at_start(unsigned start)
{
    return UINT64_C(6) << start;
}

static unsigned low_width(uint64_t level)
{
    return bits_length((level + 8) >> 4 | 1) - 1;
}

static inline void put_value(struct bit_writer *writer, uint64_t value, unsigned width)
{
    uint64_t high = value >> width;
    if (high < UNARY_LIMIT) {
        bits_put(writer, UINT64_C(1) << high, (unsigned)high + 1);
    } else {
        bits_put(writer, 0, UNARY_LIMIT);
        bits_put_gamma(writer, high - UNARY_LIMIT + 1);
    }
    bits_put_wide(writer, value, width);
}

static inline uint64_t get_value(struct bit_reader *reader, unsigned width)
{
    uint64_t ahead = bits_peek(reader);
    uint64_t high = (unsigned)__builtin_ctzll(ahead | 1U << UNARY_LIMIT);
    if (high < UNARY_LIMIT && width + UNARY_LIMIT <= BITS_AT_ONCE) {
        reader->position += high + 1 + width;
        return high << width | bits_low(ahead >> (high + 1), width);
    }
    reader->position += MIN(high + 1, UNARY_LIMIT);
    if (high == UNARY_LIMIT)
        high += bits_get_gamma(reader) - 1;
    return high << width | bits_get(reader, width);
}

void rice_put(struct bit_writer *writer, const uint64_t *values, size_t count)
{
    bits_reserve(writer, (count + 1) * MOST_BYTES_A_VALUE);
    struct bit_writer local = *writer; /* so that it stays in registers */

    uint64_t first_few = 0;
    for (size_t i = 0; i < MIN(count, 3); i++)
        first_few |= values[i];
    unsigned start = MIN(bits_length(first_few), LONGEST_COUNTED);
    bits_put(&local, start, START_WIDTH);

    uint64_t level = level_at_start(start);
    for (size_t i = 0; i < count; i++) {
        bool after_run = level < RUN_LEVEL;
        if (after_run) {
            size_t first = i;
            while (i < count && values[i] == 0)
                i++;
            bits_put_gamma(&local, i - first + 1);
            if (i == count)
                break;
            level = i > first ? 0 : level;
        }
        put_value(&local, values[i] - after_run, low_width(level));
        level = level_next(level, values[i]);
    }
    *writer = local;
}

void rice_get(struct bit_reader *reader, uint64_t *values, size_t count)
{
    struct bit_reader local = *reader;
    unsigned start = (unsigned)bits_get(&local, START_WIDTH);
    local.invalid |= start > LONGEST_COUNTED;

    uint64_t level = level_at_start(MIN(start, LONGEST_COUNTED));
    for (size_t i = 0; i < count; i++) {
        bool after_run = level < RUN_LEVEL;
        if (after_run) {
            uint64_t run = bits_get_gamma(&local) - 1;
            local.invalid |= run > count - i;
            for (size_t end = i + MIN(run, count - i); i < end; i++)
                values[i] = 0;
            if (i == count)
                break;
            level = run ? 0 : level;
        }
        values[i] = get_value(&local, low_width(level)) + after_run;
        level = level_next(level, values[i]);
    }
    *reader = local;
}
