#include "tests/sim/port.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/base/program.h"
#include "tests/sim/endpoint.h"
#include "tests/sim/heads/ascii_head.h"

/* Long enough for a busy machine to pause in mid-frame, and shorter than a usual timeout. */
#define RTU_PATIENCE (200 * MILLISECOND)
#define RETRY_PAUSE SECOND

struct connection {
    struct port *port;
    struct wire *wire;
    struct timer idle;
    int64_t deaf_until;
    LIST_ENTRY(connection) link;
};

struct port {
    struct loop *loop;
    struct modbus_codec *codec;
    struct bus *bus;
    const char *place;
    bool plugged;
    bool failing; /* and it has said so */
    struct watch listener;
    struct pty pty;
    struct timer replug;
    LIST_HEAD(, connection) connections;
};

static void close_connection(struct connection *connection)
{
    LIST_REMOVE(connection, link);
    loop_set_timer(connection->port->loop, &connection->idle, NEVER);
    wire_destroy(connection->wire);
    free(connection);
}

static void close_if_idle(void *context)
{
    struct connection *connection = context;
    if (fault_strikes(&connection->port->bus->faults[FAULT_CLOSE_IDLE]))
        close_connection(connection);
}

static void restart_idle_timer(struct connection *connection, int64_t now)
{
    const struct fault *fault = &connection->port->bus->faults[FAULT_CLOSE_IDLE];
    loop_set_timer(connection->port->loop, &connection->idle,
                   fault->times != 0 ? now + fault->argument : NEVER);
}

static size_t receive(void *context, const uint8_t *bytes, size_t size, int64_t now)
{
    struct connection *connection = context;
    struct port *port = connection->port;
    restart_idle_timer(connection, now);
    if (now < connection->deaf_until)
        return size;
    if (port->bus->line->protocol == PROTOCOL_ASCII_HEAD)
        return ascii_head_serve(port->bus, connection->wire, bytes, size, now);
    return modbus_head_serve(port->codec, port->bus, connection->wire, bytes, size, now);
}

static void unplug(struct port *port)
{
    if (!port->plugged)
        return;
    port->plugged = false;
    if (port->bus->line->host) {
        loop_forget(port->loop, &port->listener);
        close(port->listener.fd);
    } else if (!port->place) {
        endpoint_remove_pty(port->bus->line, &port->pty);
    }
    for (struct connection *next, *at = LIST_FIRST(&port->connections); at; at = next) {
        next = LIST_NEXT(at, link);
        close_connection(at);
    }
}

static void retry_later(struct port *port, const char *cause)
{
    if (!port->failing)
        program_say("line %s: %s; trying again", port->bus->line->name, cause);
    port->failing = true;
    unplug(port);
    loop_set_timer(port->loop, &port->replug, moment_monotonic() + RETRY_PAUSE);
}

static void closed_by_peer(void *context)
{
    struct connection *connection = context;
    if (connection->port->bus->line->host)
        close_connection(connection);
    else
        retry_later(connection->port, "the serial port is gone");
}

static void add_connection(struct port *port, int fd)
{
    enum protocol protocol = port->bus->line->protocol;
    bool is_rtu = protocol == PROTOCOL_MODBUS_RTU || protocol == PROTOCOL_MODBUS_RTU_OVER_TCP;
    struct fault *deaf = &port->bus->faults[FAULT_DEAF];
    int64_t now = moment_monotonic();

    struct connection *connection = memory_new(1, sizeof *connection);
    struct wire_owner owner = {receive, closed_by_peer, connection, is_rtu ? RTU_PATIENCE : NEVER};
    connection->port = port;
    connection->wire = wire_create(port->loop, fd, owner);
    connection->idle = (struct timer){.call = close_if_idle, .context = connection};
    connection->deaf_until = fault_strikes(deaf) ? now + deaf->argument : 0;
    LIST_INSERT_HEAD(&port->connections, connection, link);
    restart_idle_timer(connection, now);
    port->failing = false;
}

static void accept_connection(void *context)
{
    struct port *port = context;
    int fd = accept4(port->listener.fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (fd < 0) {
        if (errno == EMFILE || errno == ENFILE)
            retry_later(port, "too many open files, which ulimit -n can raise");
    } else if (!LIST_EMPTY(&port->connections) &&
               fault_strikes(&port->bus->faults[FAULT_ONE_CONNECTION])) {
        close(fd);
    } else {
        add_connection(port, fd);
    }
}

static bool plug(struct port *port, struct error *error)
{
    const struct line *line = port->bus->line;
    int fd;
    if (line->host)
        fd = endpoint_listen(line, port->place ? port->place : endpoint_loopback(line), error);
    else if (port->place)
        fd = endpoint_open_serial(line, port->place, error);
    else
        fd = endpoint_make_pty(line, &port->pty, error);
    if (fd < 0)
        return false;

    if (line->host)
        loop_watch(port->loop, &port->listener, fd);
    else
        add_connection(port, fd);
    port->plugged = true;
    return true;
}

static void replug(void *context)
{
    struct port *port = context;
    struct error error;
    port->bus->faults[FAULT_ABSENT].times = 0;
    if (!plug(port, &error))
        retry_later(port, error.text);
}

struct port *port_create(struct loop *loop, struct modbus_codec *codec, struct bus *bus,
                         const char *place)
{
    struct port *port = memory_new(1, sizeof *port);
    port->loop = loop;
    port->codec = codec;
    port->bus = bus;
    port->place = place;
    port->listener = (struct watch){.call = accept_connection, .context = port};
    port->replug = (struct timer){.call = replug, .context = port};
    if (bus->line->serial && !place)
        endpoint_clear_stale_link(bus->line);
    return port;
}

void port_destroy(struct port *port)
{
    unplug(port);
    loop_set_timer(port->loop, &port->replug, NEVER);
    free(port);
}

bool port_refresh(struct port *port, struct error *error)
{
    const struct fault *absent = &port->bus->faults[FAULT_ABSENT];
    int64_t now = moment_monotonic();
    bool ends = absent->times != 0 && absent->argument != NEVER;
    loop_set_timer(port->loop, &port->replug, ends ? now + absent->argument : NEVER);
    if (absent->times != 0) {
        unplug(port);
        return true;
    }
    for (struct connection *at = LIST_FIRST(&port->connections); at; at = LIST_NEXT(at, link))
        restart_idle_timer(at, now);
    return port->plugged || plug(port, error);
}
