#include "common/lines/endpoint.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <termios.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/base/moment.h"

struct endpoint {
    const struct line *line;
    modbus_t *opener;
    modbus_t *framer; /* the opener, but for RTU over TCP */
};

modbus_t *endpoint_new_rtu_framer(void)
{
    return modbus_new_rtu("-", 9600, 'N', 8, 1);
}

struct endpoint *endpoint_create(const struct line *line)
{
    const struct framing *framing = &line->framing;
    struct endpoint *endpoint = memory_new(1, sizeof *endpoint);
    char port[8];
    snprintf(port, sizeof port, "%d", line->port);

    endpoint->line = line;
    endpoint->opener = line->serial ? modbus_new_rtu(line->serial, line->baud, framing->parity,
                                                     framing->data_bits, framing->stop_bits)
                                    : modbus_new_tcp_pi(line->host, port);
    endpoint->framer = line->protocol == PROTOCOL_MODBUS_RTU_OVER_TCP ? endpoint_new_rtu_framer()
                                                                      : endpoint->opener;
    /* Otherwise the timeout would start again with every piece of a reply. */
    modbus_set_byte_timeout(endpoint->framer, 0, 0);
    return endpoint;
}

void endpoint_destroy(struct endpoint *endpoint)
{
    endpoint_close(endpoint);
    if (endpoint->framer != endpoint->opener)
        modbus_free(endpoint->framer);
    modbus_free(endpoint->opener);
    free(endpoint);
}

static void set_timeout(modbus_t *context, int64_t timeout)
{
    timeout = MAX(timeout, MILLISECOND);
    modbus_set_response_timeout(context, (uint32_t)(timeout / SECOND),
                                (uint32_t)(timeout % SECOND / MICROSECOND));
}

void endpoint_set_timeout(struct endpoint *endpoint, int64_t timeout)
{
    set_timeout(endpoint->framer, timeout);
}

static bool open_socket(struct endpoint *endpoint, int64_t timeout, struct error *error)
{
    int64_t began = moment_monotonic();
    set_timeout(endpoint->opener, timeout);
    if (modbus_connect(endpoint->opener) == 0) {
        int fd = endpoint_fd(endpoint), on = 1;
        fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK);
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
        return true;
    }

    /* libmodbus reports an unknown name, and a host that is down, as refused connections. */
    int cause = errno == EINPROGRESS ? ETIMEDOUT : errno;
    bool at_once = moment_monotonic() - began < SECOND;
    struct addrinfo *addresses;
    int lookup = getaddrinfo(endpoint->line->host, NULL, NULL, &addresses);
    if (lookup != 0)
        return FAIL(error, "cannot find the host's address: %s", gai_strerror(lookup));
    freeaddrinfo(addresses);
    if (cause == ECONNREFUSED)
        return FAIL(error, at_once ? "cannot connect: Connection refused; check 'host' and 'port'"
                                   : "cannot connect: the host is unreachable, or refused");
    return FAIL(error, "cannot connect: %s", strerror(cause));
}

static bool open_port(struct endpoint *endpoint, struct error *error)
{
    const struct line *line = endpoint->line;
    const char *in_use = "the serial port is in use by another program";

    /* Tried first, since libmodbus would change the settings under the program that has it. */
    int trial = open(line->serial, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (trial < 0)
        return FAIL(error, "cannot open the serial port: %s%s", strerror(errno),
                    errno == EACCES ? "; add this user to the port's group, usually dialout" : "");

    bool opened = false;
    if (!isatty(trial))
        error_set(error, "this file is not a serial port");
    else if (flock(trial, LOCK_EX | LOCK_NB) != 0)
        error_set(error, "%s", in_use);
    else if (modbus_connect(endpoint->opener) != 0)
        error_set(error, "cannot set the serial port to %d baud, %d%c%d: %s", line->baud,
                  line->framing.data_bits, line->framing.parity, line->framing.stop_bits,
                  strerror(errno));
    else
        opened = true;
    close(trial);

    if (opened && flock(endpoint_fd(endpoint), LOCK_EX | LOCK_NB) != 0) {
        endpoint_close(endpoint);
        return FAIL(error, "%s", in_use);
    }
    if (opened)
        tcflush(endpoint_fd(endpoint), TCIOFLUSH);
    return opened;
}

bool endpoint_open(struct endpoint *endpoint, int64_t timeout, struct error *error)
{
    if (!(endpoint->line->serial ? open_port(endpoint, error)
                                 : open_socket(endpoint, timeout, error)))
        return false;
    fcntl(endpoint_fd(endpoint), F_SETFD, FD_CLOEXEC);
    modbus_set_socket(endpoint->framer, endpoint_fd(endpoint));
    return true;
}

void endpoint_close(struct endpoint *endpoint)
{
    modbus_close(endpoint->opener);
}

int endpoint_fd(const struct endpoint *endpoint)
{
    return modbus_get_socket(endpoint->opener);
}

modbus_t *endpoint_context(const struct endpoint *endpoint)
{
    return endpoint->framer;
}
