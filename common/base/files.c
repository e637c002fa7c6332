#include "common/base/files.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/memory.h"

bool files_read(const char *path, size_t limit, struct buffer *content, struct error *error)
{
    enum {
        STEP = 64 * 1024
    };
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t got = fd < 0 ? -1 : 1;

    while (got > 0 && content->length <= limit) {
        got = read(fd, buffer_reserve(content, STEP), STEP);
        if (got > 0)
            content->length += (size_t)got;
    }
    if (got < 0)
        error_set(error, "cannot read %s: %s", path, strerror(errno));
    if (fd >= 0)
        close(fd);
    return got >= 0;
}

int files_make_folder(const char *path)
{
    if (!*path)
        return ENOENT;

    char *partial = memory_copy_text(path);
    int cause = 0;
    for (char *at = partial + 1; cause == 0; at++) {
        char kept = *at;
        if (kept != '/' && kept != '\0')
            continue;
        *at = '\0';
        if (mkdir(partial, 0750) != 0 && errno != EEXIST)
            cause = errno;
        *at = kept;
        if (kept == '\0')
            break;
    }
    free(partial);
    return cause;
}
