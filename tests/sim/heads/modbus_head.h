/* Answers Modbus requests, on TCP or in RTU frames. libmodbus builds every reply. */
#ifndef TESTS_SIM_HEADS_MODBUS_HEAD_H
#define TESTS_SIM_HEADS_MODBUS_HEAD_H

#include "tests/sim/heads/station.h"

/* One serves every line. */
struct modbus_codec;

struct modbus_codec *modbus_codec_create(struct error *error);
void modbus_codec_destroy(struct modbus_codec *codec);

/* Answers the request at the start of `bytes`. Returns the bytes used; 0 if it is incomplete. */
size_t modbus_head_serve(struct modbus_codec *codec, struct bus *bus, struct wire *wire,
                         const uint8_t *bytes, size_t size, int64_t now);

#endif
