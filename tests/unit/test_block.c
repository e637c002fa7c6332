#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/archive/codec/block.h"
#include "common/base/memory.h"
#include "tests/unit/support_archive.h"

static struct column columns[] = {
    {.name = "real", .kind = VALUE_REAL, .cell_count = 1},
    {.name = "twin", .kind = VALUE_REAL, .cell_count = 1},
    {.name = "float", .kind = VALUE_FLOAT32, .cell_count = 1},
    {.name = "signed", .kind = VALUE_SIGNED, .cell_count = 1},
    {.name = "text", .kind = VALUE_TEXT, .cell_count = 2},
    {.name = "unsigned", .kind = VALUE_UNSIGNED, .cell_count = 1},
};
static struct layout every_kind = {.columns = columns, .count = COUNT_OF(columns)};

/* From a copy of the exact size, so that a sanitizer sees any read beyond it. */
static bool decode(const struct layout *layout, const void *bytes, size_t size,
                   struct vector *vectors, size_t count)
{
    void *copy = memcpy(memory_new(size, 1), bytes, size);
    bool decoded = block_decode(layout, copy, size, vectors, count);
    free(copy);
    return decoded;
}

/* Returns the encoded size. */
static size_t round_trip(const struct layout *layout, const struct vector *vectors, size_t count)
{
    struct buffer bytes = {0};
    struct vector *back = vector_new(layout, count);
    block_encode(layout, vectors, count, &bytes);
    assert_true(decode(layout, bytes.bytes, bytes.length, back, count));
    assert_true(memcmp(back, vectors, count * layout->vector_size) == 0);
    size_t size = bytes.length;
    buffer_free(&bytes);
    free(back);
    return size;
}

static struct vector *awkward_vectors(size_t count, uint64_t *seed)
{
    struct vector *vectors = sample_vectors(&every_kind, count, 1, SAMPLE_START);
    sample_fill_awkward(&every_kind, vectors, count, seed);
    unsigned shift = (unsigned)(sample_random(seed) % 80);
    for (size_t i = 0; i < count && shift < 64; i++) {
        vector_at(&every_kind, vectors, i)->seq = sample_random(seed) >> shift;
        vector_at(&every_kind, vectors, i)->time = (int64_t)(sample_random(seed) << shift);
    }
    return vectors;
}

static void any_vectors_come_back_exactly(void **state)
{
    (void)state;
    static const size_t most[] = {2, 5, 40, 40, 700};
    for (uint64_t round = 0; round < 3000; round++) {
        uint64_t seed = round;
        size_t count = 1 + sample_random(&seed) % most[round % COUNT_OF(most)];
        struct vector *vectors = awkward_vectors(count, &seed);
        round_trip(&every_kind, vectors, count);
        free(vectors);
    }
}

static void a_layout_may_have_no_channel(void **state)
{
    (void)state;
    struct layout empty = {0};
    layout_place(&empty);
    struct vector *vectors = sample_vectors(&empty, 30, 1, SAMPLE_START);
    round_trip(&empty, vectors, 30);
    free(vectors);
}

static void truncated_and_lengthened_blocks_are_refused(void **state)
{
    (void)state;
    uint64_t seed = 1;
    struct vector *vectors = awkward_vectors(40, &seed);
    struct buffer bytes = {0};
    block_encode(&every_kind, vectors, 40, &bytes);
    for (size_t size = 0; size < bytes.length; size++)
        assert_false(decode(&every_kind, bytes.bytes, size, vectors, 40));
    assert_false(decode(&every_kind, buffer_text(&bytes), bytes.length + 1, vectors, 40));
    assert_false(decode(&every_kind, bytes.bytes, bytes.length, vectors, 39));
    assert_false(decode(sample_layout(), bytes.bytes, bytes.length, vectors, 40));
    bytes.bytes[0] = 2;
    assert_false(decode(&every_kind, bytes.bytes, bytes.length, vectors, 40));
    buffer_free(&bytes);
    free(vectors);
}

/* Only the checksum can tell that a value changed. What decodes must still be valid vectors. */
static void garbage_is_refused_or_gives_valid_vectors(void **state)
{
    (void)state;
    size_t refused = 0, rounds = 6000;
    for (uint64_t round = 0; round < rounds; round++) {
        uint64_t seed = round;
        size_t count = 1 + sample_random(&seed) % (round % 8 ? 40 : 200);
        struct vector *vectors = awkward_vectors(count, &seed);
        struct buffer bytes = {0};
        block_encode(&every_kind, vectors, count, &bytes);

        size_t first = sample_random(&seed) % bytes.length;
        for (size_t i = first; i < (round % 2 ? first + 1 : bytes.length); i++)
            bytes.bytes[i] = (char)(round % 3 ? sample_random(&seed) : round % 4 * 0xFF / 2);
        if (decode(&every_kind, bytes.bytes, bytes.length, vectors, count))
            round_trip(&every_kind, vectors, count);
        else
            refused++;
        buffer_free(&bytes);
        free(vectors);
    }
    assert_true(refused > rounds / 2);
}

static void decimals_stay_small_among_odd_and_bad_values(void **state)
{
    (void)state;
    const struct layout *layout = sample_layout();
    const size_t count = 2000;
    struct vector *vectors = sample_vectors(layout, count, 1, SAMPLE_START);
    size_t plain = round_trip(layout, vectors, count);
    assert_in_range(plain, 1, 2 * count * 5 / 8); /* three bits of noise, in under five */

    for (size_t i = 0; i < count; i += 200) {
        vector_at(layout, vectors, i)->cells[0].real = i % 400 ? NAN : 20.123456;
        struct vector *bad = vector_at(layout, vectors, i + 1);
        bad->cells[1].bits = 0;
        vector_marks(layout, bad)[1] = mark_make(QUALITY_BAD, REASON_TIMEOUT);
    }
    assert_in_range(round_trip(layout, vectors, count), 1, plain + 300);
    free(vectors);
}

static void floats_are_as_small_as_the_decimals_they_show(void **state)
{
    (void)state;
    struct layout layout = {.columns = &(struct column){.cell_count = 1}, .count = 1};
    layout_place(&layout);
    struct vector *vectors = sample_vectors(&layout, 1000, 1, SAMPLE_START);
    size_t as_doubles = round_trip(&layout, vectors, 1000);

    layout.columns[0].kind = VALUE_FLOAT32;
    for (size_t i = 0; i < 1000; i++) {
        union cell *cell = vector_at(&layout, vectors, i)->cells;
        cell->real = (double)(float)cell->real;
    }
    assert_int_equal(round_trip(&layout, vectors, 1000), as_doubles);
    free(vectors);
}

/* Written by format 1, with every method. If this fails, existing archives have become unreadable.
 */
static void imported_decimals_are_as_small_in_a_float_channel(void **state)
{
    (void)state;
    struct layout layout = {.columns = &(struct column){.cell_count = 1}, .count = 1};
    layout_place(&layout);
    struct vector *vectors = sample_vectors(&layout, 2000, 1, SAMPLE_START);
    struct buffer as_reals = {0}, as_floats = {0};
    block_encode(&layout, vectors, 2000, &as_reals);
    layout.columns->kind = VALUE_FLOAT32;
    block_encode(&layout, vectors, 2000, &as_floats);
    assert_int_equal(as_floats.length, as_reals.length);
    buffer_free(&as_reals);
    buffer_free(&as_floats);
    free(vectors);
}

static void a_coarse_converter_stays_small_through_a_law(void **state)
{
    (void)state;
    const size_t count = 2000;
    struct layout layout = {.columns = &(struct column){.cell_count = 1}, .count = 1};
    layout_place(&layout);
    struct vector *vectors = sample_vectors(&layout, count, 1, SAMPLE_START);
    struct vector *decoded = vector_new(&layout, count);
    uint64_t seed = 1;
    for (size_t i = 0; i < count; i++)
        vector_at(&layout, vectors, i)->cells[0].real =
            log(0.7 + (double)(sample_random(&seed) % 8) / 10);

    struct buffer out = {0};
    block_encode(&layout, vectors, count, &out);
    assert_in_range(out.length, 1, count * 5 / 8);
    assert_true(block_decode(&layout, out.bytes, out.length, decoded, count));
    assert_memory_equal(decoded, vectors, count * layout.vector_size);
    buffer_free(&out);
    free(decoded);
    free(vectors);
}

static void the_first_format_still_decodes(void **state)
{
    (void)state;
    static const uint8_t golden[] = {
        0x01, 0x05, 0x1C, 0x38, 0x78, 0x01, 0xFD, 0x01, 0x50, 0x40, 0x40, 0x41, 0x3D, 0x14, 0x1F,
        0x00, 0x00, 0xFD, 0xF6, 0x28, 0x39, 0x43, 0x7C, 0x03, 0x10, 0x5E, 0x1F, 0x28, 0x20, 0xA0,
        0xA0, 0x1E, 0x0D, 0x60, 0x08, 0x32, 0x41, 0x20, 0xC4, 0x86, 0x1B, 0x1D, 0x68, 0x03, 0x04,
        0x34, 0x3A, 0xCA, 0xB5, 0x05, 0xE4, 0xC1, 0x11, 0x39, 0x48, 0xD6, 0x9B, 0xAE, 0x0C, 0xB0,
        0xEB, 0x3C, 0xC2, 0x91, 0x48, 0x44, 0xB0, 0x61, 0x1F, 0x60, 0xF3, 0xA4, 0x14, 0xA2, 0x81,
        0xA7, 0x34, 0xF0, 0x4D, 0x6F, 0xE5, 0x72, 0x49, 0xA6, 0x08, 0x8A, 0x20, 0xC0, 0xFF, 0xFF,
        0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0x7F, 0x35, 0xFE, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0x9F, 0x84,
        0x0D, 0xFD, 0x78, 0x10, 0x1C, 0x20, 0xA0, 0x20, 0x39, 0x39, 0x39, 0x39, 0x39, 0x39, 0x39,
        0x05, 0x8C, 0x28, 0x02, 0x02, 0x02, 0x02, 0x38, 0x1D, 0x05, 0x80, 0x0D, 0x08, 0x14, 0x10,
        0x30, 0xF0, 0x5C, 0xE4, 0xA7, 0xE0, 0x67, 0xCA, 0x09, 0x04, 0x06, 0x86, 0x46, 0xA6, 0x01,
        0x94, 0x20, 0x26, 0x28, 0xA4, 0xE0, 0x8C, 0xBC, 0xBF, 0xC2, 0x22, 0x63, 0x1D, 0x00, 0x11,
        0xDC, 0x04, 0x00, 0x00, 0x00, 0x00, 0x00, 0x80, 0x6D, 0x02, 0x00, 0x00, 0x00, 0x00, 0x00,
        0x00, 0x10, 0x10, 0x10, 0x80, 0x17,
    };
    enum {
        COUNT = 24
    };
    struct vector *expected = vector_new(&every_kind, COUNT);
    for (int i = 0; i < COUNT; i++) {
        struct vector *vector = vector_at(&every_kind, expected, (size_t)i);
        vector->seq = 1000 + (uint64_t)i;
        vector->time = SAMPLE_START + (i + i / 20 * 50) * (100 * MILLISECOND);
        vector->flags = VECTOR_TO_ARCHIVE;
        vector->cells[0].real = (2615 + i * i * 7 % 53) / 100.0;
        vector->cells[1].real = i == 5 ? -0.0 : i == 9 ? INFINITY : (i * i * 7 % 53 - 30) / 10.0;
        vector->cells[2].real = (double)(float)((2301 + i % 3 * 5) / 10.0);
        vector->cells[3].integer = i == 11 ? 0 : -40 * i;
        memcpy(&vector->cells[4], i < 12 ? "SN 0042-ALPHA" : "SN 0042-OMEGA", 14);
        vector->cells[6].bits = i < 23 ? (UINT64_C(1) << 53) + 1 : UINT64_MAX;
        if (i == 11)
            vector_marks(&every_kind, vector)[3] = mark_make(QUALITY_BAD, REASON_TIMEOUT);
    }
    struct vector *got = vector_new(&every_kind, COUNT);
    assert_true(decode(&every_kind, golden, sizeof golden, got, COUNT));
    assert_memory_equal(got, expected, COUNT * every_kind.vector_size);
    free(got);
    free(expected);
}

int main(void)
{
    layout_place(&every_kind);
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_vectors_come_back_exactly),
        cmocka_unit_test(a_layout_may_have_no_channel),
        cmocka_unit_test(truncated_and_lengthened_blocks_are_refused),
        cmocka_unit_test(garbage_is_refused_or_gives_valid_vectors),
        cmocka_unit_test(decimals_stay_small_among_odd_and_bad_values),
        cmocka_unit_test(floats_are_as_small_as_the_decimals_they_show),
        cmocka_unit_test(imported_decimals_are_as_small_in_a_float_channel),
        cmocka_unit_test(a_coarse_converter_stays_small_through_a_law),
        cmocka_unit_test(the_first_format_still_decodes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
