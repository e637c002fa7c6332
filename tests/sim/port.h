/* Plays one line: takes its connections, hands requests to its heads, and shows its faults. */
#ifndef TESTS_SIM_PORT_H
#define TESTS_SIM_PORT_H

#include "tests/sim/heads/modbus_head.h"

struct port;

/*
 * `place` is the address to listen on, or a real serial port. With NULL, a TCP line is played on
 * loopback and a serial one on a pty. The line stays unplugged until port_refresh.
 */
struct port *port_create(struct loop *loop, struct modbus_codec *codec, struct bus *bus,
                         const char *place);
void port_destroy(struct port *port);

/* Brings the line into the state that its faults ask for. False if it cannot be plugged in. */
bool port_refresh(struct port *port, struct error *error);

#endif
