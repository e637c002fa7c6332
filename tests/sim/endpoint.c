#include "tests/sim/endpoint.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <modbus/modbus.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <termios.h>
#include <unistd.h>

#define PTY_FOLDER "/dev/pts/"
#define OTHER_PATH_REMEDY                                                                          \
    "give the head another 'serial' path, such as one under /tmp, or name a real port to play on " \
    "with --serial HEAD=PORT"

const char *endpoint_loopback(const struct line *line)
{
    struct in_addr v4;
    struct in6_addr v6;
    if (inet_pton(AF_INET, line->host, &v4) == 1 &&
        ntohl(v4.s_addr) >> IN_CLASSA_NSHIFT == IN_LOOPBACKNET)
        return line->host;
    if (inet_pton(AF_INET6, line->host, &v6) == 1 && IN6_IS_ADDR_LOOPBACK(&v6))
        return line->host;
    return "127.0.0.1";
}

static const char *listen_remedy(int cause)
{
    if (cause == EADDRINUSE)
        return "; another program or another line has that port, so give the head a free one";
    if (cause == EACCES)
        return "; ports below 1024 need root, so give the head a higher one";
    return cause == EMFILE ? "; raise the limit with ulimit -n" : "";
}

int endpoint_listen(const struct line *line, const char *address, struct error *error)
{
    const struct addrinfo hints = {.ai_flags = AI_NUMERICHOST, .ai_socktype = SOCK_STREAM};
    struct addrinfo *found;
    char port[16];
    snprintf(port, sizeof port, "%d", line->port);
    if (getaddrinfo(address, port, &hints, &found) != 0) {
        error_set(error, "cannot listen on '%s': it is not an IPv4 or IPv6 address", address);
        return -1;
    }

    /* Connections inherit TCP_NODELAY. */
    const int on = 1;
    int fd = socket(found->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0 || setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) != 0 ||
        setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        bind(fd, found->ai_addr, found->ai_addrlen) != 0 || listen(fd, SOMAXCONN) != 0) {
        error_set(error, "cannot listen on %s port %s: %s%s", address, port, strerror(errno),
                  listen_remedy(errno));
        if (fd >= 0)
            close(fd);
        fd = -1;
    }
    freeaddrinfo(found);
    return fd;
}

int endpoint_open_serial(const struct line *line, const char *path, struct error *error)
{
    const struct framing *framing = &line->framing;
    modbus_t *port =
        modbus_new_rtu(path, line->baud, framing->parity, framing->data_bits, framing->stop_bits);
    int fd = port && modbus_connect(port) == 0 ? modbus_get_socket(port) : -1;
    if (fd < 0) {
        error_set(error, "cannot open %s at %d baud, %d%c%d: %s", path, line->baud,
                  framing->data_bits, framing->parity, framing->stop_bits, strerror(errno));
    } else if (flock(fd, LOCK_EX | LOCK_NB) != 0) {
        error_set(error, "%s is in use by another program", path);
        modbus_close(port);
        fd = -1;
    }
    modbus_free(port);
    return fd;
}

/* Through any links in its folder's path. */
static bool is_under_dev(const char *path)
{
    char copy[PATH_MAX], folder[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    const char *real = realpath(dirname(copy), folder) ? folder : path;
    return strcmp(real, "/dev") == 0 || strncmp(real, "/dev/", strlen("/dev/")) == 0;
}

/* Empty if `path` is no link. */
static const char *link_target(const char *path, char target[PATH_MAX])
{
    ssize_t length = readlink(path, target, PATH_MAX - 1);
    target[length < 0 ? 0 : length] = '\0';
    return target;
}

void endpoint_clear_stale_link(const struct line *line)
{
    char target[PATH_MAX];
    if (!is_under_dev(line->serial) &&
        strncmp(link_target(line->serial, target), PTY_FOLDER, strlen(PTY_FOLDER)) == 0 &&
        access(target, F_OK) != 0 && errno == ENOENT)
        unlink(line->serial);
}

static bool open_far_end(int fd, struct pty *pty)
{
    struct termios settings;
    if (unlockpt(fd) != 0 || ptsname_r(fd, pty->name, sizeof pty->name) != 0 ||
        tcgetattr(fd, &settings) != 0)
        return false;
    cfmakeraw(&settings);
    pty->far_end = open(pty->name, O_RDWR | O_NOCTTY | O_CLOEXEC);
    return pty->far_end >= 0 && tcsetattr(pty->far_end, TCSANOW, &settings) == 0;
}

int endpoint_make_pty(const struct line *line, struct pty *pty, struct error *error)
{
    if (is_under_dev(line->serial)) {
        error_set(error, "%s is under /dev, which the simulator leaves alone; " OTHER_PATH_REMEDY,
                  line->serial);
        return -1;
    }
    pty->far_end = -1;
    int fd = posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (fd < 0 || !open_far_end(fd, pty))
        error_set(error, "cannot make a pty for %s: %s", line->serial, strerror(errno));
    else if (symlink(pty->name, line->serial) == 0)
        return fd;
    else if (errno == EEXIST)
        error_set(error, "%s exists and is left as it is; remove it, " OTHER_PATH_REMEDY,
                  line->serial);
    else
        error_set(error, "cannot make the link %s: %s", line->serial, strerror(errno));

    if (pty->far_end >= 0)
        close(pty->far_end);
    if (fd >= 0)
        close(fd);
    return -1;
}

void endpoint_remove_pty(const struct line *line, const struct pty *pty)
{
    char target[PATH_MAX];
    if (strcmp(link_target(line->serial, target), pty->name) == 0)
        unlink(line->serial);
    close(pty->far_end);
}
