/*
 * What passes between routine.c and the process that host.c runs. On a packet socket, the host
 * first sends a text with its NUL: empty once the routine is loaded, else why it is not. Then it
 * answers each array of doubles with another.
 */
#ifndef COMMON_ROUTINE_HOST_H
#define COMMON_ROUTINE_HOST_H

#define HOST_NAME "frontal-routine"

enum {
    HOST_SOCKET = 3
};

enum host_argument {
    HOST_PROGRAM, /* HOST_NAME */
    HOST_FILE,
    HOST_PRECISION, /* "single" or "double" */
    HOST_COUNT,
    HOST_ARGUMENTS
};

#endif
