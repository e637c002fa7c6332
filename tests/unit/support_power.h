/*
 * A layer under SQLite that cuts the power at a chosen sync. Of what was written to each file
 * since its last sync, every sector is then kept, dropped or mangled at random.
 */
#ifndef TESTS_UNIT_SUPPORT_POWER_H
#define TESTS_UNIT_SUPPORT_POWER_H

#include <stdint.h>

enum {
    POWER_CUT_STATUS = 77
};

/* For the rest of the process, which exits with POWER_CUT_STATUS instead of the `nth` sync. */
void power_cut_at(uint64_t nth, uint64_t seed);

/* How many syncs were asked for since. */
uint64_t power_syncs(void);

#endif
