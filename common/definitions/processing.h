/* What the definitions say of processing: a part of definitions.h. */
#ifndef COMMON_DEFINITIONS_PROCESSING_H
#define COMMON_DEFINITIONS_PROCESSING_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum channel_kind {
    CHANNEL_MEASURED, /* the only kind that has a head */
    CHANNEL_PARAMETER,
    CHANNEL_COMMON,
    CHANNEL_MEAN,
    CHANNEL_INTEGRAL,
    CHANNEL_FORMULA,
    CHANNEL_COLLECTRON,
    CHANNEL_COMPUTED,
    CHANNEL_GROUP, /* one of the four that a collectron group adds */
};

enum priority {
    PRIORITY_LOW,
    PRIORITY_MEDIUM,
    PRIORITY_HIGH,
    PRIORITY_CRITICAL
};

/* The words for these two enumerations, each list ending with NULL. */
extern const char *const channel_kind_names[], *const priority_names[];

/* A number, or a share of the value that it is compared with. */
struct margin {
    double size; /* 0.02 for 2% */
    bool relative, given;
};

struct threshold {
    const char *name;
    bool above;
    double level;
    double release; /* the level, moved back by the deadband */
    int confirm;
    int64_t delay;
    enum priority priority;
};

struct cold_junction {
    const struct channel *channel; /* NULL when the junction is always at `fallback` */
    double fallback;               /* NaN without one */
    bool given;
};

struct smoothing {
    double lambda; /* 0 without smoothing */
    struct margin max_deviation;
};

/* Its first inputs are the current, then the charge. */
struct collectron {
    double rho, weight, geo, gamma;
    bool near_core; /* by geo and gamma, not by weight */
};

/* The channel's kind says which member counts. */
union derivation {
    double parameter;
    struct {
        const struct device *device;
        size_t channel;
    } common;
    int window;
    struct {
        double factor, initial;
    } integral;
    const char *formula;
    struct collectron collectron;
    struct {
        const double *weights; /* of its first inputs */
        size_t count;
        double constant;
    } group;
};

/* In force while a fixed threshold is crossed. What is not given repeats the device's own. */
struct alert {
    int64_t period, archive;
};

struct routine_file {
    const char *path; /* NULL without one. Resolved from its file's folder; always has a '/' */
    bool is_double;   /* V holds doubles, not floats */
    int64_t deadline;
};

#endif
