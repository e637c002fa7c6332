/* Why something failed, in words for the user. */
#ifndef COMMON_BASE_ERROR_H
#define COMMON_BASE_ERROR_H

#include <stdbool.h>

struct error {
    char text[768];
};

/* Allocates nothing. The arguments may include the error's own text. */
__attribute__((format(printf, 2, 3))) void error_set(struct error *error, const char *format, ...);

/* Sets the error and is false, for `return FAIL(error, ...)`. */
#define FAIL(error, ...) (error_set(error, __VA_ARGS__), false)

#endif
