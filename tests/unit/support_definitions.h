/* Definitions from text, for tests. It also brings in cmocka. */
#ifndef TESTS_UNIT_SUPPORT_DEFINITIONS_H
#define TESTS_UNIT_SUPPORT_DEFINITIONS_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "common/definitions/definitions.h"

/* NULL if refused. The errors, with "F" for the file's name, last until the next call. */
struct definitions *definitions_try(const char *bytes, size_t size, const char **errors);

/* Fails the test if they are refused. */
struct definitions *definitions_from(const char *yaml);

#endif
