/*
 * An experimenter's SUBROUTINE CALCUL(N, V), run in an ordinary process of its own, which dies
 * with the thread that started it. Every call here may wait, so none is for a real-time thread.
 */
#ifndef COMMON_ROUTINE_ROUTINE_H
#define COMMON_ROUTINE_ROUTINE_H

#include <stddef.h>
#include <stdint.h>

#include "common/base/error.h"

struct routine;

/* Starts nothing yet. `file` is a shared object, and must outlast the routine. */
struct routine *routine_create(const char *file, bool is_double, size_t count);
void routine_destroy(struct routine *routine);

/* Starts a new process and loads the file there. The error names a missing file or symbol. */
bool routine_start(struct routine *routine, struct error *error);
bool routine_is_running(const struct routine *routine);

/*
 * Has a running routine work on the `count` values. After a crash, or once `patience` is spent,
 * its process is gone, the values are unchanged, and the error says what happened.
 */
bool routine_call(struct routine *routine, double *values, int64_t patience, struct error *error);

/*
 * The process is a fresh image of the calling program, whose main() must begin with this. It
 * returns at once unless this is such a process.
 */
void routine_host_enter(int argc, char **argv);

#endif
