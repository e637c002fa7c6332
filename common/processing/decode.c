/* The chain's first stage: `invalid`, `scale` and `offset`. */
#include <string.h>

#include "common/processing/chain_state.h"

/* Beyond this an exponent is a code for "not implemented", such as -32768, not a magnitude. */
enum {
    EXPONENT_MAX = 30
};

static bool matches(const struct channel *channel, const struct invalid_value *invalid,
                    const struct reading *reading)
{
    /* A recording gives a float in its shortest form, which is not the same double. */
    bool is_float = channel->type == TYPE_FLOAT32 && reading->kind == VALUE_REAL;
    switch (is_float ? VALUE_FLOAT32 : reading->kind) {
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
        if (matches(channel, &channel->invalid[i], reading))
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

double cell_as_shown(enum value_kind kind, union cell cell)
{
    if (kind != VALUE_FLOAT32 || !isfinite(cell.real) || (double)(float)cell.real != cell.real)
        return cell_as_real(kind, cell);
    return decimal_scale(decimal_from_float((float)cell.real), decimal_from_integer(1),
                         decimal_from_integer(0));
}

/* A recording can give a 64-bit channel what its cell cannot hold. */
static struct sample fit_whole(enum value_kind kind, const struct reading *reading, double raw,
                               union cell *cell)
{
    if (reading->kind == VALUE_SIGNED || reading->kind == VALUE_UNSIGNED) {
        *cell = reading->raw;
        return reading->kind == kind || cell->integer >= 0 ? (struct sample){raw, MARK_GOOD}
                                                           : sample_bad(REASON_OVER_RANGE);
    }
    double whole = round(raw);
    if (kind == VALUE_SIGNED && whole >= -0x1p63 && whole < 0x1p63)
        cell->integer = (int64_t)whole;
    else if (kind == VALUE_UNSIGNED && whole >= 0 && whole < 0x1p64)
        cell->bits = (uint64_t)whole;
    else
        return sample_bad(REASON_OVER_RANGE);
    return (struct sample){raw,
                           whole == raw ? MARK_GOOD : mark_make(QUALITY_SUSPECT, REASON_ROUNDED)};
}

static struct sample convert(const struct channel *channel, enum value_kind kind,
                             const struct reading *reading, union cell *cell)
{
    double raw = cell_as_real(reading->kind, reading->raw);
    /* For a bit, `invalid` was compared with the whole register when it was decoded. */
    if (isnan(raw) || (channel->bit < 0 && chain_is_invalid(channel, reading)))
        return sample_bad(REASON_INVALID);
    if (isinf(raw))
        return sample_bad(REASON_NOT_FINITE);
    if (kind == VALUE_SIGNED || kind == VALUE_UNSIGNED)
        return fit_whole(kind, reading, raw, cell);

    cell->real = raw;
    if (channel->scaled) {
        struct decimal scale = channel->scale;
        if (channel->exponent) {
            if (!exponent_is_usable(channel->exponent, reading->exponent))
                return sample_bad(REASON_EXPONENT);
            scale.exponent += (int)reading->exponent;
        }
        cell->real = decimal_scale(as_decimal(reading), scale, channel->offset);
    }
    return isfinite(cell->real) ? (struct sample){cell->real, MARK_GOOD}
                                : sample_bad(REASON_NOT_FINITE);
}

void decode_channel(struct chain *chain, size_t index)
{
    const struct channel *channel = &chain->device->channels[index];
    const struct column *column = &chain->device->layout.columns[index];
    struct reading *reading = &chain->readings[index];
    union cell *cell = &chain->vector->cells[column->cell];
    struct sample sample = {NAN, MARK_GOOD};

    if (reading->failure)
        sample = sample_bad(reading->failure);
    else if (column->kind == VALUE_TEXT)
        memcpy(cell, reading->text, column->cell_count * sizeof *cell);
    else
        sample = convert(channel, column->kind, reading, cell);

    if (mark_is_bad(sample.mark))
        memset(cell, 0, column->cell_count * sizeof *cell);
    else if (reading->kind == VALUE_FLOAT32 && !channel->scaled && chain->states[index].used)
        sample.value = cell_as_shown(VALUE_FLOAT32, *cell);
    chain->values[index] = sample.value;
    chain->marks[index] = sample.mark;
    /* A reading serves once: an old value is never passed off as a new one. */
    reading->failure = REASON_NOT_READ;
}
