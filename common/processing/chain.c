#include "common/processing/chain.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/moment.h"

/* Beyond this an exponent is a code for "not implemented", such as -32768, not a magnitude. */
enum {
    EXPONENT_MAX = 30
};

struct chain {
    const struct device *device;
    struct reading *readings;
    struct vector *vector;
    int64_t archived_slot; /* the archive period that holds the last archived vector */
};

struct chain *chain_create(const struct device *device, uint64_t last_seq)
{
    struct chain *chain = memory_new(1, sizeof *chain);
    chain->device = device;
    chain->readings = memory_new(device->channel_count, sizeof *chain->readings);
    chain->vector = vector_new(&device->layout, 1);
    chain->vector->seq = last_seq;
    for (size_t i = 0; i < device->channel_count; i++) {
        const struct column *column = &device->layout.columns[i];
        chain->readings[i].failure = REASON_NOT_READ;
        if (column->kind == VALUE_TEXT)
            chain->readings[i].text = memory_new(column->cell_count, sizeof(union cell));
    }
    chain_restart(chain);
    return chain;
}

void chain_destroy(struct chain *chain)
{
    for (size_t i = 0; i < chain->device->channel_count; i++)
        free(chain->readings[i].text);
    free(chain->readings);
    free(chain->vector);
    free(chain);
}

struct reading *chain_readings(struct chain *chain)
{
    return chain->readings;
}

void chain_restart(struct chain *chain)
{
    chain->archived_slot = NEVER;
}

static bool matches(const struct invalid_value *invalid, const struct reading *reading)
{
    switch (reading->kind) {
    case VALUE_SIGNED:
    case VALUE_UNSIGNED:
        return invalid->is_whole && invalid->bits == reading->raw.bits;
    case VALUE_FLOAT32:
        return (float)invalid->real == (float)reading->raw.real;
    default:
        return invalid->real == reading->raw.real;
    }
}

bool chain_is_invalid(const struct channel *channel, const struct reading *reading)
{
    for (size_t i = 0; i < channel->invalid_count; i++)
        if (matches(&channel->invalid[i], reading))
            return true;
    return false;
}

static struct decimal as_decimal(const struct reading *reading)
{
    switch (reading->kind) {
    case VALUE_SIGNED:
        return decimal_from_integer(reading->raw.integer);
    case VALUE_UNSIGNED:
        return (struct decimal){.digits = reading->raw.bits};
    case VALUE_FLOAT32:
        return decimal_from_float((float)reading->raw.real);
    default:
        return decimal_from_double(reading->raw.real);
    }
}

static bool exponent_is_usable(const struct channel *source, int64_t exponent)
{
    struct reading reading = {.raw.integer = exponent, .kind = VALUE_SIGNED};
    return exponent >= -EXPONENT_MAX && exponent <= EXPONENT_MAX &&
           !chain_is_invalid(source, &reading);
}

/* Fills the cell of a numeric channel, or says why its value is bad. */
static enum reason convert(const struct channel *channel, enum value_kind kind,
                           const struct reading *reading, union cell *cell)
{
    double raw = cell_as_real(reading->kind, reading->raw);
    /* For a bit, `invalid` was compared with the whole register when it was decoded. */
    if (isnan(raw) || (channel->bit < 0 && chain_is_invalid(channel, reading)))
        return REASON_INVALID;
    if (isinf(raw))
        return REASON_NOT_FINITE;

    if (kind == VALUE_SIGNED || kind == VALUE_UNSIGNED) {
        *cell = reading->raw;
        return REASON_NONE;
    }
    cell->real = raw;
    if (channel->scaled) {
        struct decimal scale = channel->scale;
        if (channel->exponent) {
            if (!exponent_is_usable(channel->exponent, reading->exponent))
                return REASON_EXPONENT;
            scale.exponent += (int)reading->exponent;
        }
        cell->real = decimal_scale(as_decimal(reading), scale, channel->offset);
    }
    return isfinite(cell->real) ? REASON_NONE : REASON_NOT_FINITE;
}

static uint8_t process(const struct channel *channel, const struct column *column,
                       const struct reading *reading, union cell *cell)
{
    enum reason failure = reading->failure;
    if (!failure && column->kind == VALUE_TEXT) {
        memcpy(cell, reading->text, column->cell_count * sizeof *cell);
        return MARK_GOOD;
    }
    if (!failure)
        failure = convert(channel, column->kind, reading, cell);
    if (failure) {
        memset(cell, 0, column->cell_count * sizeof *cell);
        return mark_make(QUALITY_BAD, failure);
    }
    double value = cell_as_real(column->kind, *cell);
    if (value < channel->low || value > channel->high)
        return mark_make(QUALITY_SUSPECT, REASON_LIMITS);
    return MARK_GOOD;
}

/* The first vector in each archive period is kept, so a skipped scan does not skip a row. */
static bool is_to_archive(struct chain *chain, int64_t time)
{
    int64_t period = chain->device->archive;
    if (period == ARCHIVE_OFF || period == ARCHIVE_EVERY_VECTOR)
        return period == ARCHIVE_EVERY_VECTOR;

    int64_t slot = moment_floor(time, period);
    bool first_in_slot = slot != chain->archived_slot;
    chain->archived_slot = slot;
    return first_in_slot;
}

const struct vector *chain_run(struct chain *chain, int64_t time)
{
    const struct device *device = chain->device;
    struct vector *vector = chain->vector;
    uint8_t *marks = vector_marks(&device->layout, vector);

    for (size_t i = 0; i < device->channel_count; i++) {
        const struct column *column = &device->layout.columns[i];
        marks[i] = process(&device->channels[i], column, &chain->readings[i],
                           &vector->cells[column->cell]);
        /* A reading serves once: an old value is never passed off as a new one. */
        chain->readings[i].failure = REASON_NOT_READ;
    }
    vector->seq++;
    vector->time = time;
    vector->flags = is_to_archive(chain, time) ? VECTOR_TO_ARCHIVE : 0;
    return vector;
}
