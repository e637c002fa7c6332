#include "common/archive/codec/cells.h"

#include <float.h>
#include <math.h>

#include "common/archive/codec/palette.h"
#include "common/archive/codec/series.h"
#include "common/base/memory.h"
#include "common/text/decimal.h"

/* Stored in archives: add, never change. */
enum method {
    METHOD_BITS = 0,
    METHOD_DECIMAL = 1,       /* digits / 10^places */
    METHOD_DECIMAL_FLOAT = 2, /* the same, rounded to a float */
    METHOD_PALETTE = 3,       /* the distinct values, then each cell's rank among them */
};

enum {
    METHOD_WIDTH = 4,
    PLACES_WIDTH = 5,
    MOST_HEADER_BYTES = 24,
    SAMPLES = 48,
    WORTH_A_PALETTE = 128, /* cells */
    NO_PLACES = DECIMAL_EXACT_POWERS,
    /* Rough costs in thirds of a bit, to weigh one more place against the odd values it avoids. */
    PLACE_COST = 10,
    ODD_COST = 200,
};

/* Beyond these, decimal digits are no shorter than the number's own bits. */
static double most_digits(enum method method)
{
    return method == METHOD_DECIMAL_FLOAT ? 0x1p22 : 0x1p46;
}

static double real_of(uint64_t bits)
{
    return (union cell){.bits = bits}.real;
}

static int64_t rounded(double value)
{
    return (int64_t)(value + copysign(0.5, value));
}

/* Each operation rounds once, as IEEE 754 says, so every machine gives the same bits. */
static uint64_t bits_from_digits(enum method method, uint64_t digits, unsigned places)
{
    double value = (double)(int64_t)digits / decimal_powers[places];
    return (union cell){.real = method == METHOD_DECIMAL_FLOAT ? (double)(float)value : value}.bits;
}

/* The fewest decimal places that the value seems to have, or NO_PLACES. */
static unsigned guess_places(enum method method, double value)
{
    double tolerance = method == METHOD_DECIMAL_FLOAT ? 0x1p-24 : 0x1p-52;
    for (unsigned places = 0; places < NO_PLACES; places++) {
        double scaled = fabs(value) * decimal_powers[places];
        if (!(scaled < most_digits(method)))
            break;
        if (fabs(scaled - (double)rounded(scaled)) <= scaled * tolerance)
            return places;
    }
    return NO_PLACES;
}

/* The places that would cost least, judged on a sample, or NO_PLACES. */
static unsigned choose_places(const struct cells *cells, enum method method)
{
    uint8_t needing[NO_PLACES + 1] = {0};
    unsigned samples = 0, most = 0;
    for (size_t i = 0, stride = cells->count / SAMPLES + 1; i < cells->count; i += stride) {
        unsigned places = guess_places(method, real_of(cells->values[i]));
        needing[places]++;
        samples++;
        most = places == NO_PLACES ? most : MAX(most, places);
    }

    unsigned best = NO_PLACES, best_cost = UINT32_MAX, fitting = 0;
    for (unsigned places = 0; places <= most; places++) {
        fitting += needing[places];
        unsigned cost = fitting * places * PLACE_COST + (samples - fitting) * ODD_COST;
        if (2 * fitting > samples && cost < best_cost) {
            best = places;
            best_cost = cost;
        }
    }
    return best;
}

/* Fills `digits`, and lists the odd values that no digits give. Returns how many those are. */
static size_t find_digits(const struct cells *cells, enum method method, unsigned places)
{
    size_t odd_count = 0;
    uint64_t last = 0;
    for (size_t i = 0; i < cells->count; i++) {
        double scaled = real_of(cells->values[i]) * decimal_powers[places];
        uint64_t digits = fabs(scaled) < 0x1p53 ? (uint64_t)rounded(scaled) : 0;
        if (bits_from_digits(method, digits, places) == cells->values[i]) {
            last = digits;
        } else {
            cells->odd_rows[odd_count] = i;
            cells->odd_values[odd_count++] = cells->values[i];
        }
        cells->digits[i] = last;
    }
    return odd_count;
}

static bool put_decimals(struct bit_writer *writer, const struct cells *cells, enum method method)
{
    unsigned places = choose_places(cells, method);
    if (places == NO_PLACES)
        return false;
    size_t odd_count = find_digits(cells, method, places);
    if (2 * odd_count > cells->count)
        return false;

    bits_put(writer, method, METHOD_WIDTH);
    bits_put(writer, places, PLACES_WIDTH);
    bits_put_gamma(writer, odd_count + 1);
    series_put(writer, cells->digits, cells->count, cells->neighbour);
    if (odd_count > 0) {
        memset(cells->odd_neighbour, 0, odd_count * sizeof(uint64_t));
        series_put(writer, cells->odd_rows, odd_count, cells->odd_neighbour);
        series_put(writer, cells->odd_values, odd_count, cells->odd_neighbour);
    }
    return true;
}

static bool get_decimals(struct bit_reader *reader, const struct cells *cells, enum method method)
{
    unsigned places = (unsigned)bits_get(reader, PLACES_WIDTH);
    uint64_t odd_count = bits_get_gamma(reader) - 1;
    if (places >= NO_PLACES || odd_count > cells->count)
        return false;

    series_get(reader, cells->digits, cells->count, cells->neighbour);
    for (size_t i = 0; i < cells->count; i++)
        cells->values[i] = bits_from_digits(method, cells->digits[i], places);
    if (odd_count == 0)
        return true;

    memset(cells->odd_neighbour, 0, odd_count * sizeof(uint64_t));
    series_get(reader, cells->odd_rows, odd_count, cells->odd_neighbour);
    series_get(reader, cells->odd_values, odd_count, cells->odd_neighbour);
    for (size_t i = 0; i < odd_count; i++) {
        if (cells->odd_rows[i] >= cells->count)
            return false;
        cells->values[cells->odd_rows[i]] = cells->odd_values[i];
    }
    return true;
}

/* An imported log gives a float32 channel its decimals as doubles. A float's low bits are zero. */
static bool are_floats(const struct cells *cells)
{
    size_t doubles = 0;
    for (size_t i = 0; i < cells->count; i++)
        doubles += bits_low(cells->values[i], DBL_MANT_DIG - FLT_MANT_DIG) != 0;
    return doubles <= cells->count / 64;
}

static void put_plain(struct bit_writer *writer, const struct cells *cells, enum value_kind kind)
{
    bits_reserve(writer, MOST_HEADER_BYTES);
    bool floats = kind == VALUE_FLOAT32 && are_floats(cells);
    if ((kind == VALUE_REAL || kind == VALUE_FLOAT32) &&
        put_decimals(writer, cells, floats ? METHOD_DECIMAL_FLOAT : METHOD_DECIMAL))
        return;
    bits_put(writer, METHOD_BITS, METHOD_WIDTH);
    series_put(writer, cells->values, cells->count, cells->neighbour);
}

static bool get_plain(struct bit_reader *reader, const struct cells *cells, uint64_t method)
{
    if (method != METHOD_BITS)
        return method <= METHOD_DECIMAL_FLOAT && get_decimals(reader, cells, (enum method)method);
    series_get(reader, cells->values, cells->count, cells->neighbour);
    return true;
}

/* The palette is put like the cells of a block of its own. */
static struct cells palette_cells(const struct cells *cells, size_t size)
{
    struct cells own = *cells;
    own.count = size;
    own.values = cells->palette;
    own.neighbour = memset(cells->palette_neighbour, 0, size * sizeof(uint64_t));
    return own;
}

/* Leaves `values` alone. False, with nothing put, if too many are distinct. */
static bool put_palette(struct bit_writer *writer, const struct cells *cells, enum value_kind kind,
                        uint64_t *neighbour)
{
    size_t size = palette_make(cells->values, cells->count, kind, cells->palette, cells->ranks);
    if (size < 2)
        return false;
    struct cells own = palette_cells(cells, size);
    bits_reserve(writer, MOST_HEADER_BYTES);
    bits_put(writer, METHOD_PALETTE, METHOD_WIDTH);
    bits_put_gamma(writer, size);
    put_plain(writer, &own, kind);
    series_put(writer, cells->ranks, cells->count, neighbour);
    return true;
}

static bool get_palette(struct bit_reader *reader, const struct cells *cells)
{
    uint64_t size = bits_get_gamma(reader);
    if (size > cells->count)
        return false;
    struct cells own = palette_cells(cells, size);
    if (!get_plain(reader, &own, bits_get(reader, METHOD_WIDTH)))
        return false;

    series_get(reader, cells->values, cells->count, cells->neighbour);
    for (size_t i = 0; i < cells->count; i++) {
        if (cells->values[i] >= size)
            return false;
        cells->values[i] = cells->palette[cells->values[i]];
    }
    return true;
}

void cells_put(struct bit_writer *writer, const struct cells *cells, enum value_kind kind)
{
    /* The palette is tried aside, with a copy of the neighbour. */
    size_t bytes = cells->count * sizeof(uint64_t), start = bits_position(writer);
    struct buffer aside = {0};
    struct bit_writer trial = {.out = &aside};
    bool tried =
        cells->count >= WORTH_A_PALETTE &&
        put_palette(&trial, cells, kind, memcpy(cells->trial_neighbour, cells->neighbour, bytes));

    put_plain(writer, cells, kind);
    if (tried && bits_position(&trial) < bits_position(writer) - start) {
        bits_rewind(writer, start);
        bits_append(writer, &trial);
        memcpy(cells->neighbour, cells->trial_neighbour, bytes);
    }
    buffer_free(&aside);
}

void cells_get(struct bit_reader *reader, const struct cells *cells)
{
    uint64_t method = bits_get(reader, METHOD_WIDTH);
    if (!(method == METHOD_PALETTE ? get_palette(reader, cells) : get_plain(reader, cells, method)))
        reader->invalid = true;
}
