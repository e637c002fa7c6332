/* The command line of every program: long options, before or after the other words. */
#ifndef COMMON_BASE_OPTIONS_H
#define COMMON_BASE_OPTIONS_H

#include <stdio.h>

#include "common/base/error.h"

enum {
    OPTIONS_MAX = 64
};

/* A program lists its options in a table that ends with a zeroed entry. */
struct option_spec {
    const char *name;
    const char *argument; /* NULL for a switch */
    const char *help;
    const char *variable; /* the environment variable that stands in for it */
    const char *fallback;
};

/* clang-format off */
#define OPTION_CONFIG \
    {"config", "PATH", "a YAML file, or a folder of them", "FRONTAL_CONFIG", "/etc/frontal"}
#define OPTION_INSTANCE \
    {"instance", "NAME", "which frontal on this machine", "FRONTAL_INSTANCE", "default"}
#define OPTION_DATA \
    {"data", "DIR", "archive, journal and saved state", "FRONTAL_DATA", "/var/lib/frontal"}
#define OPTION_HELP {"help", NULL, "show this help", NULL, NULL}
#define OPTION_VERSION {"version", NULL, "show the version", NULL, NULL}
/* clang-format on */

struct options {
    const struct option_spec *specs;
    const char *given[OPTIONS_MAX]; /* by place in `specs`; "" for a switch */
    char **words;                   /* what is not an option, in order */
    int word_count;
};

/* Reorders `argv`. A word such as -5 or -2h is not an option, nor is anything after "--". */
bool options_parse(struct options *options, const struct option_spec *specs, int argc, char **argv,
                   struct error *error);

bool options_given(const struct options *options, const char *name);

/* From the command line, else the environment, else the fallback, which may be NULL. */
const char *options_value(const struct options *options, const char *name);

/* Leaves `value` alone when the option has none. */
bool options_integer(const struct options *options, const char *name, long min, long max,
                     long *value, struct error *error);

void options_print_one(const struct option_spec *spec, FILE *out);
void options_print(const struct option_spec *specs, FILE *out);

#endif
