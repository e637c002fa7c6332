/* What the readers of a channel's keys share. Private to this folder. */
#ifndef COMMON_DEFINITIONS_CHANNELS_CHANNEL_READER_H
#define COMMON_DEFINITIONS_CHANNELS_CHANNEL_READER_H

#include "common/definitions/loader.h"

enum {
    DECIMALS_MAX = 17
};

/* In runs, so that a kind of channel can forbid a whole range. */
enum channel_key {
    TYPE = ADDRESS_KEY_COUNT,
    LENGTH,
    BIT,
    ORDER,
    EXPONENT, /* up to here, for Modbus only */
    RELAY,
    RANGE,
    HEAD,
    INVALID, /* from here to SLIDING, for numbers only */
    SCALE,
    OFFSET, /* up to here, for measured channels only */
    LAW,
    COLD_JUNCTION,
    SMOOTH,
    RESOLUTION,
    DECIMALS,
    LIMITS,
    THRESHOLDS,
    SLIDING,
    UNIT,
    LABEL,
    PARAMETER, /* from here to COMPUTED, in the order of enum channel_kind */
    COMMON,
    MEAN,
    INTEGRAL,
    FORMULA,
    COLLECTRON,
    COMPUTED,
    WINDOW,
    FACTOR,
    INITIAL,
    NAME, /* for a group's channels only */
    CHANNEL_KEY_COUNT
};

struct channel_reader {
    struct loader *loader;
    struct device *device;
    struct entries entries; /* all of the device's channels, so that any can be named at once */
    bool head_was_named;    /* by the device */

    /* The channel being read. */
    struct channel channel;
    double scale, offset;
    const struct node *given[CHANNEL_KEY_COUNT];
    bool sound; /* no key was wrong: one that seems missing is not merely misspelt */
};

#define CHANNEL_ERROR(reader, ...) LOADER_ERROR((reader)->loader, __VA_ARGS__)

/* Reports each given key from `first` to `last`: it has no meaning for `what`. */
void channel_forbid(struct channel_reader *reader, int first, int last, const char *what);

/* Finds the device's channel that the value of `key` names, or reports that there is none. */
bool channel_find(struct channel_reader *reader, const char *key, const struct node *node,
                  size_t *index);

void channel_add_inputs(struct channel_reader *reader, struct channel *channel,
                        const size_t *inputs, size_t count);

/* Reads a number that must be above zero. */
bool channel_read_positive(struct channel_reader *reader, const char *key, const struct node *node,
                           double *value);

/* Reads a number or a percentage. */
void channel_read_margin(struct channel_reader *reader, const char *key, const struct node *node,
                         struct margin *margin);

void measured_read(struct channel_reader *reader);
void measured_link_exponent(struct channel_reader *reader, struct channel *channel,
                            const struct node *node);
void derived_read(struct channel_reader *reader);
void conditioning_read(struct channel_reader *reader);
void thresholds_read(struct channel_reader *reader);
void collectron_read(struct channel_reader *reader, const struct node *map);

/* Appends four entries for each group, as far as it is sound. */
void collectron_groups_name(struct channel_reader *reader, const struct node *map);

/* Completes those channels, which begin at `first`, once they are read. */
void collectron_groups_link(struct channel_reader *reader, const struct node *map, size_t first);

#endif
