#include "tests/sim/signals/signals.h"

#include <math.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/lines/registers.h"
#include "tests/sim/heads/encode.h"
#include "tests/sim/signals/solve.h"

enum {
    DEFAULT_EXPONENT = -1
};

struct guess {
    double level, swing, rate;
};

static const struct {
    const char *unit;
    struct guess guess;
} typical[] = {
    {"°C", {25, 2, 0}},       {"K", {298, 2, 0}},    {"V", {230, 2, 0}}, {"A", {5, 0.5, 0}},
    {"Hz", {50, 0.05, 0}},    {"W", {1200, 100, 0}}, {"kW", {12, 1, 0}}, {"Wh", {1000, 0, 0.3}},
    {"kWh", {100, 0, 0.003}}, {"bar", {3, 0.2, 0}},  {"%", {50, 5, 0}},  {"rpm", {1450, 20, 0}},
};

static bool can_carry(const struct channel *channel, struct scaling scaling, double value)
{
    uint8_t bytes[sizeof(double)];
    double raw = encode_raw(scaling, 0, channel->law ? solve_law(channel->law, value) : value);
    if (!isfinite(raw) || value < channel->low || value > channel->high)
        return false;
    if (channel->table == TABLE_NONE)
        return fabs(raw) <= encode_full_scale(channel->range);
    return registers_encode(channel->type, channel->order, raw, bytes);
}

/* `reading` if the law takes it, else the middle of what it does take. */
static struct guess guess_through(const struct law *law, struct guess reading)
{
    struct interval x = law->x;
    if (law->kind == LAW_TABLE)
        x = (struct interval){law->points[0].x, law->points[law->count - 1].x};
    else if (law->kind == LAW_SEGMENTS)
        x = law->segments[0].x;
    if (isnan(law_apply(law, reading.level - reading.swing) +
              law_apply(law, reading.level + reading.swing))) {
        double low = MAX(x.low, law->x.low), high = MIN(x.high, law->x.high);
        reading = (struct guess){(low + high) / 2, (high - low) / 20, 0};
    }
    double level = law_apply(law, reading.level);
    return (struct guess){level, fabs(law_apply(law, reading.level + reading.swing) - level) / 2,
                          0};
}

static struct guess guess_number(const struct channel *channel)
{
    struct scaling scaling = encode_scaling(channel);
    if (channel->exponent)
        scaling.scale *= pow(10, DEFAULT_EXPONENT);
    bool is_ascii = channel->table == TABLE_NONE;
    bool is_stepped = !is_ascii && channel->type != TYPE_FLOAT32 && channel->type != TYPE_FLOAT64;
    double raw = is_ascii ? 0.4 * encode_full_scale(channel->range) : is_stepped ? 1000 : 100;

    struct guess by_type = {raw * scaling.scale + scaling.offset, fabs(raw * scaling.scale) / 20,
                            0};
    if (channel->law)
        by_type = guess_through(channel->law, by_type);
    struct guess by_unit = {NAN, 0, 0};
    for (size_t i = 0; i < COUNT_OF(typical); i++)
        if (strcmp(channel->unit, typical[i].unit) == 0)
            by_unit = typical[i].guess;
    const struct guess guesses[] = {
        by_unit,
        {(channel->low + channel->high) / 2, (channel->high - channel->low) / 20, 0},
        by_type,
    };

    for (size_t i = 0; i < COUNT_OF(guesses); i++) {
        struct guess guess = guesses[i];
        if (is_stepped && guess.rate == 0 && !channel->law)
            guess.swing = fmax(guess.swing, fabs(scaling.scale));
        if (can_carry(channel, scaling, guess.level - guess.swing) &&
            can_carry(channel, scaling, guess.level + guess.swing))
            return guess;
    }
    if (channel->law)
        by_type.swing = 0; /* the law may turn back, or end, within the swing */
    return by_type;
}

static struct signal default_signal(const struct channel *channel, size_t index)
{
    /* Cycles and phases differ, so that neighbours can be told apart. */
    struct signal signal = {
        .cycle = (int64_t)(30 + index * 7 % 31) * SECOND,
        .phase = (double)(index * 37 % 100) / 100,
        .follow = -1,
    };
    if (channel->kind == CHANNEL_PARAMETER) {
        signal.level = channel->derivation.parameter;
    } else if (!channel->head) {
        signal.level = NAN; /* the frontal works it out; a cold junction takes its default */
    } else if (channel->type == TYPE_STRING) {
        signal.text = channel->name;
    } else if (channel->bit >= 0 || registers_hold_bits(channel->table)) {
        signal.level = signal.swing = 0.5;
        signal.shape = SHAPE_SQUARE;
    } else {
        struct guess guess = guess_number(channel);
        signal.level = guess.level;
        signal.swing = guess.swing;
        signal.rate = guess.rate;
    }
    return signal;
}

void signals_add_defaults(struct signals *signals, const struct definitions *definitions)
{
    signals->items = memory_grow(signals->items, &signals->capacity, definitions->channel_count + 1,
                                 sizeof *signals->items);
    for (size_t d = 0; d < definitions->device_count; d++) {
        const struct device *device = &definitions->devices[d];
        struct signal *first = signals->items + signals->count;
        for (size_t c = 0; c < device->channel_count; c++)
            first[c] = default_signal(&device->channels[c], signals->count++);
        for (size_t c = 0; c < device->channel_count; c++)
            if (device->channels[c].exponent)
                first[device->channels[c].exponent - device->channels] =
                    (struct signal){.level = DEFAULT_EXPONENT, .follow = -1};
    }
}
