#include "tests/sim/signals/plant.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "tests/sim/signals/signals.h"

/* Lags move in fixed steps, so their values do not depend on how often they are read. */
#define LAG_STEP (10 * MILLISECOND)

/* After a long time with no reader the steps grow, so that the first reply is not late. */
enum {
    CATCH_UP_STEPS_MAX = 10000
};

struct plant {
    struct signals signals;
    size_t *first_of_device;
    size_t *lagged, lagged_count;
    double *states; /* by signal; those with a lag use theirs */
    uint64_t seed;
    int64_t time, lag_time;
};

static double seconds(int64_t time)
{
    return (double)time / (double)SECOND;
}

static double own_part(const struct signal *signal, int64_t time)
{
    double value = signal->level + signal->rate * seconds(time);
    if (signal->swing == 0)
        return value;
    double turn = (double)(time % signal->cycle) / (double)signal->cycle + signal->phase;
    if (signal->shape == SHAPE_SQUARE)
        return value + (turn - floor(turn) < 0.5 ? signal->swing : -signal->swing);
    return value + signal->swing * sin(2 * M_PI * turn);
}

/* What a signal tends to. Noise belongs to the sensor, so a follower does not see it. */
static double target(const struct plant *plant, size_t index, int64_t time)
{
    const struct signal *signal = &plant->signals.items[index];
    double sum = own_part(signal, time), gain = 1;
    while (signal->follow >= 0) {
        double state = plant->states[signal->follow];
        gain *= signal->gain;
        signal = &plant->signals.items[signal->follow];
        if (signal->lag > 0 && !isnan(state))
            return sum + gain * state;
        sum += gain * own_part(signal, time);
    }
    return sum;
}

static void start_lags(struct plant *plant)
{
    const struct signals *signals = &plant->signals;
    plant->lagged = memory_new(signals->count, sizeof *plant->lagged);
    plant->states = memory_new(signals->count, sizeof *plant->states);
    for (size_t i = 0; i < signals->count; i++) {
        plant->states[i] = signals->items[i].start;
        if (signals->items[i].lag > 0)
            plant->lagged[plant->lagged_count++] = i;
    }
    for (size_t i = 0; i < plant->lagged_count; i++)
        if (isnan(plant->states[plant->lagged[i]]))
            plant->states[plant->lagged[i]] = target(plant, plant->lagged[i], 0);
}

struct plant *plant_create(const struct definitions *definitions, const char *path, uint64_t seed,
                           FILE *errors)
{
    struct plant *plant = memory_new(1, sizeof *plant);
    plant->seed = seed;
    plant->first_of_device = memory_new(definitions->device_count + 1, sizeof(size_t));
    for (size_t i = 0; i < definitions->device_count; i++)
        plant->first_of_device[i + 1] =
            plant->first_of_device[i] + definitions->devices[i].channel_count;

    signals_add_defaults(&plant->signals, definitions);
    if (path && !signals_read(&plant->signals, definitions, path, errors)) {
        plant_destroy(plant);
        return NULL;
    }
    start_lags(plant);
    return plant;
}

void plant_destroy(struct plant *plant)
{
    free(plant->signals.items);
    arena_free(&plant->signals.arena);
    free(plant->first_of_device);
    free(plant->lagged);
    free(plant->states);
    free(plant);
}

size_t plant_index(const struct plant *plant, const struct device *device,
                   const struct channel *channel)
{
    return plant->first_of_device[device->index] + (size_t)(channel - device->channels);
}

void plant_advance(struct plant *plant, int64_t time)
{
    plant->time = time;
    int64_t step = MAX(LAG_STEP, (time - plant->lag_time) / CATCH_UP_STEPS_MAX);
    for (; plant->lagged_count > 0 && plant->lag_time + step <= time; plant->lag_time += step) {
        for (size_t i = 0; i < plant->lagged_count; i++) {
            size_t index = plant->lagged[i];
            double share = -expm1(-(double)step / (double)plant->signals.items[index].lag);
            double wanted = target(plant, index, plant->lag_time + step / 2);
            plant->states[index] += share * (wanted - plant->states[index]);
        }
    }
}

/* The finaliser of SplitMix64. */
static uint64_t scramble(uint64_t bits)
{
    bits += UINT64_C(0x9E3779B97F4A7C15);
    bits = (bits ^ bits >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    bits = (bits ^ bits >> 27) * UINT64_C(0x94D049BB133111EB);
    return bits ^ bits >> 31;
}

/* The sum of four uniform draws: bell-shaped, with a standard deviation of 1 and no wild value. */
static double draw_noise(const struct plant *plant, size_t index)
{
    uint64_t instant = (uint64_t)(plant->time / MILLISECOND);
    uint64_t bits = scramble(scramble(scramble(plant->seed) + index) + instant);
    double sum = 0;
    for (int i = 0; i < 4; i++, bits >>= 16)
        sum += (double)(bits & UINT16_MAX) / UINT16_MAX - 0.5;
    return sum * sqrt(3);
}

double plant_value(const struct plant *plant, size_t index)
{
    const struct signal *signal = &plant->signals.items[index];
    double value = signal->lag > 0 ? plant->states[index] : target(plant, index, plant->time);
    return signal->noise == 0 ? value : value + signal->noise * draw_noise(plant, index);
}

const char *plant_text(const struct plant *plant, size_t index)
{
    return plant->signals.items[index].text;
}

bool plant_states(const struct plant *plant, size_t index)
{
    return plant->signals.items[index].stated;
}
