/* What all the programs have in common: exit statuses, the version, and how they complain. */
#ifndef COMMON_BASE_PROGRAM_H
#define COMMON_BASE_PROGRAM_H

#include "common/base/options.h"

#define PROGRAM_VERSION "0.1.0"

enum exit_status {
    EXIT_DONE = 0,
    EXIT_FAILED = 1,
    EXIT_USAGE = 2,
    EXIT_NO_FRONTAL = 3,
};

/* Prints "program: text" on stderr, without control characters. */
__attribute__((format(printf, 1, 2))) void program_say(const char *format, ...);

/* Prints the error, and where help is if the usage was wrong. Returns `status`. */
int program_fail(enum exit_status status, const struct error *error);

void program_print_version(void);

/*
 * Parses the command line of a program that takes options only. Exits after --help (which prints
 * `usage`, the options, then `examples`), after --version and on wrong usage.
 */
void program_parse(struct options *options, const struct option_spec *specs, int argc, char **argv,
                   const char *usage, const char *examples);

#endif
