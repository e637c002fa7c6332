/* The simulated plant: an engineering value for every channel. Pure: the caller gives the time. */
#ifndef TESTS_SIM_SIGNALS_PLANT_H
#define TESTS_SIM_SIGNALS_PLANT_H

#include "common/definitions/definitions.h"

struct plant;

/* With no `path`, every channel has its default. NULL after printing the file's errors. */
struct plant *plant_create(const struct definitions *definitions, const char *path, uint64_t seed,
                           FILE *errors);
void plant_destroy(struct plant *plant);

/* The number by which the functions below know a channel, from 0 to the count of channels. */
size_t plant_index(const struct plant *plant, const struct device *device,
                   const struct channel *channel);

/* Moves on to `time`, counted from the plant's start. */
void plant_advance(struct plant *plant, int64_t time);

/* The same seed and time give the same noise. */
double plant_value(const struct plant *plant, size_t index);
const char *plant_text(const struct plant *plant, size_t index);

/* Whether the plant file names the channel. */
bool plant_states(const struct plant *plant, size_t index);

#endif
