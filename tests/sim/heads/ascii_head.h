/* Answers as the ASCII measurement and regulation heads do. */
#ifndef TESTS_SIM_HEADS_ASCII_HEAD_H
#define TESTS_SIM_HEADS_ASCII_HEAD_H

#include "tests/sim/heads/station.h"

/* Answers the command at the start of `bytes`. Returns the bytes used; 0 if it is incomplete. */
size_t ascii_head_serve(struct bus *bus, struct wire *wire, const uint8_t *bytes, size_t size,
                        int64_t now);

/* Drops the devices that AV defined, as a restart does. */
void ascii_head_forget(struct station *station);

#endif
