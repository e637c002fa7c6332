/* Opens a line's socket or serial port through libmodbus, and says why when it cannot. */
#ifndef COMMON_LINES_ENDPOINT_H
#define COMMON_LINES_ENDPOINT_H

#include <modbus/modbus.h>

#include "common/base/error.h"
#include "common/definitions/definitions.h"

struct endpoint;

/* `line` must outlive it. One thread uses it. */
struct endpoint *endpoint_create(const struct line *line);
void endpoint_destroy(struct endpoint *endpoint);

/* May block, on a name look-up for longer than `timeout`. A serial port is locked. */
bool endpoint_open(struct endpoint *endpoint, int64_t timeout, struct error *error);
void endpoint_close(struct endpoint *endpoint);

/* While open: the descriptor, which never blocks, and a context that frames the line's protocol. */
int endpoint_fd(const struct endpoint *endpoint);
modbus_t *endpoint_context(const struct endpoint *endpoint);

/* For a whole reply, however it drips. */
void endpoint_set_timeout(struct endpoint *endpoint, int64_t timeout);

/* An RTU context with no port of its own, for modbus_set_socket. */
modbus_t *endpoint_new_rtu_framer(void);

#endif
