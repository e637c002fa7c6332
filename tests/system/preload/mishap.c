/*
 * Preloaded, it counts the calls that change files. It kills the process before call number
 * $MISHAP_KILL, or fails number $MISHAP_FAIL as a full disk would. With $MISHAP_NETWORK it lacks
 * what network file systems lack.
 */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool is_due(const char *variable, long call)
{
    const char *number = getenv(variable);
    return number && strtol(number, NULL, 10) == call && fputs("mishap\n", stderr) >= 0;
}

static int fail(int cause)
{
    errno = cause;
    return -1;
}

static bool strikes(void)
{
    static long calls;
    if (is_due("MISHAP_KILL", ++calls))
        raise(SIGKILL);
    return is_due("MISHAP_FAIL", calls);
}

int open(const char *path, int flags, ...)
{
    bool unnamed = (flags & O_TMPFILE) == O_TMPFILE;
    va_list rest;
    va_start(rest, flags);
    mode_t mode = unnamed || flags & O_CREAT ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    return unnamed && getenv("MISHAP_NETWORK") ? fail(EOPNOTSUPP)
                                               : openat(AT_FDCWD, path, flags, mode);
}

ssize_t write(int fd, const void *bytes, size_t size)
{
    /* Half at a time, so that a mishap can come in the middle. */
    return strikes() ? fail(ENOSPC) : syscall(SYS_write, fd, bytes, size > 60 ? size / 2 : size);
}

int fsync(int fd)
{
    (void)fd;
    return strikes() ? fail(ENOSPC) : 0;
}

int linkat(int from_folder, const char *from, int to_folder, const char *to, int flags)
{
    return strikes() ? fail(ENOSPC)
                     : (int)syscall(SYS_linkat, from_folder, from, to_folder, to, flags);
}

int renameat2(int from_folder, const char *from, int to_folder, const char *to, unsigned flags)
{
    if (flags && getenv("MISHAP_NETWORK"))
        return fail(EINVAL);
    return strikes() ? fail(ENOSPC)
                     : (int)syscall(SYS_renameat2, from_folder, from, to_folder, to, flags);
}

int rename(const char *from, const char *to)
{
    return renameat2(AT_FDCWD, from, AT_FDCWD, to, 0);
}
