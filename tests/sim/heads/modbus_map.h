/* The registers, coils and inputs of a simulated Modbus head, worked out as they are read. */
#ifndef TESTS_SIM_HEADS_MODBUS_MAP_H
#define TESTS_SIM_HEADS_MODBUS_MAP_H

#include "tests/sim/heads/station.h"

/*
 * Fills one word for each address, with 0 where no channel lies. `count` is within the protocol's
 * limit. Returns 0, or the exception with which the head refuses.
 */
int modbus_map_read(struct station *station, enum table table, int first, int count, int64_t now,
                    uint16_t *words);

#endif
