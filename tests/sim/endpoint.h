/* The descriptors on which a line is played: a listening socket, a pty, or a real serial port. */
#ifndef TESTS_SIM_ENDPOINT_H
#define TESTS_SIM_ENDPOINT_H

#include "common/base/error.h"
#include "common/definitions/definitions.h"

/* Each function that opens returns a descriptor that does not block, or -1. */

/* The line's own host if that is a loopback address, else 127.0.0.1. No name is looked up. */
const char *endpoint_loopback(const struct line *line);
int endpoint_listen(const struct line *line, const char *address, struct error *error);

int endpoint_open_serial(const struct line *line, const char *path, struct error *error);

/* A pty with a symbolic link to it at the line's path. */
struct pty {
    int far_end; /* kept open, so that the pty does not hang up between clients */
    char name[64];
};

/*
 * Removes the link that a killed simulator left. Call it for every line before making any pty,
 * since a new one may take the old one's name.
 */
void endpoint_clear_stale_link(const struct line *line);

/* Never replaces a file, and never makes one under /dev. */
int endpoint_make_pty(const struct line *line, struct pty *pty, struct error *error);
void endpoint_remove_pty(const struct line *line, const struct pty *pty);

#endif
