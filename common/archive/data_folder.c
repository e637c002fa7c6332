#include "common/archive/data_folder.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "common/base/files.h"

static bool refuse(const char *action, const char *path, int cause, struct error *error)
{
    return FAIL(error, "cannot %s the data folder %s: %s; choose another with --data%s", action,
                path, strerror(cause),
                cause == EACCES ? ", or give this user the right to write there" : "");
}

bool data_folder_take(const char *path, char absolute[PATH_MAX], struct error *error)
{
    int cause = files_make_folder(path);
    if (cause != 0 || !realpath(path, absolute))
        return refuse("create", path, cause ? cause : errno, error);

    /* Only we can open it, so no reader of the archive can hold the lock against us. */
    char lock[PATH_MAX + 8];
    snprintf(lock, sizeof lock, "%s/lock", absolute);
    int fd = open(lock, O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    if (fd < 0 || faccessat(AT_FDCWD, absolute, W_OK, AT_EACCESS) != 0)
        return refuse("write to", path, errno, error);
    if (flock(fd, LOCK_EX | LOCK_NB) == 0)
        return true;
    if (errno != EWOULDBLOCK)
        return refuse("lock", path, errno, error);
    return FAIL(error,
                "a frontal or an import is already running on the data folder %s; stop it, or "
                "choose another "
                "folder with --data",
                path);
}
