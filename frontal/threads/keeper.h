/* Keeps parameters, integrals and threshold switches on disk, from one run to the next. */
#ifndef FRONTAL_THREADS_KEEPER_H
#define FRONTAL_THREADS_KEEPER_H

#include "frontal/frontal.h"

/* Gives the chains what was kept for them. Before any thread starts. */
struct keeper *keeper_create(struct frontal *frontal, const char *folder, struct error *error);

/* Saves what has changed, twice a second. */
void *keeper_run(void *keeper);

/* The same at once, from any ordinary thread. On stable storage when it returns true. */
bool keeper_save(struct keeper *keeper, struct error *error);

/* The thread saves a last time, and ends. */
void keeper_quit(struct keeper *keeper);

#endif
