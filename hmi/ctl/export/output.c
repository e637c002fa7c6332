#include "hmi/ctl/export/output.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/arena.h"
#include "common/base/buffer.h"
#include "common/base/memory.h"

struct output {
    int fd;
    struct arena arena;
    const char *path, *folder, *hidden;
    bool named; /* it is written as `hidden`, since the file system has no files without a name */
};

static bool refuse(const char *path, struct error *error)
{
    return FAIL(error, "cannot write %s: %s", path ? path : "the output", strerror(errno));
}

/* Pipes, terminals and some file systems have nothing to sync. */
static bool sync_fd(int fd)
{
    return fsync(fd) == 0 || errno == EINVAL || errno == ENOTSUP || errno == EROFS;
}

/* A folder that may be written but not read cannot be synced. */
bool output_sync_name(const char *path, struct error *error)
{
    char *copy = memory_copy_text(path);
    int fd = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool synced = (fd < 0 ? errno == EACCES : sync_fd(fd)) || refuse(path, error);
    if (fd >= 0)
        close(fd);
    free(copy);
    return synced;
}

static bool locate(struct output *output, const char *path, struct error *error)
{
    struct arena *arena = &output->arena;
    struct stat status;
    char real[PATH_MAX];
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return FAIL(error, "cannot write %s: it is not a regular file", path);
    const char *target = realpath(path, real) ? arena_printf(arena, "%s", real) : path;
    if (!realpath(dirname(arena_printf(arena, "%s", target)), real))
        return refuse(path, error);
    output->folder = arena_printf(arena, "%s", real);
    output->path = arena_printf(arena, "%s/%s", real, basename(arena_printf(arena, "%s", target)));
    /* A name that is too long must fail now, before a job is bound to it. */
    return lstat(output->path, &status) == 0 || errno == ENOENT || refuse(path, error);
}

static bool create(struct output *output, const char *tag, struct error *error)
{
    output->hidden = arena_printf(&output->arena, "%s/.frontal-%s.part", output->folder, tag);
    unlink(output->hidden);
    output->fd = open(output->folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
    if (output->fd < 0 && (errno == EOPNOTSUPP || errno == EISDIR)) {
        output->fd = open(output->hidden, O_CREAT | O_EXCL | O_WRONLY | O_CLOEXEC, 0666);
        output->named = output->fd >= 0;
    }
    return output->fd >= 0 || refuse(output->path, error);
}

struct output *output_open(const char *path, const char *tag, struct error *error)
{
    struct output *output = memory_new(1, sizeof *output);
    output->fd = path ? -1 : STDOUT_FILENO;
    if (!path || (locate(output, path, error) && create(output, tag, error)))
        return output;
    output_close(output);
    return NULL;
}

void output_close(struct output *output)
{
    if (!output)
        return;
    if (output->path && output->fd >= 0)
        close(output->fd);
    if (output->named)
        unlink(output->hidden);
    arena_free(&output->arena);
    free(output);
}

const char *output_path(const struct output *output)
{
    return output->path;
}

bool output_write(const struct output *output, const void *bytes, size_t size, struct error *error)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = write(output->fd, (const char *)bytes + done, size - done);
        if (written < 0)
            return refuse(output->path, error);
        done += (size_t)written;
    }
    return true;
}

bool output_sync(const struct output *output, struct error *error)
{
    return sync_fd(output->fd) || refuse(output->path, error);
}

static bool give_name(const struct output *output, const char *name)
{
    char self[32];
    snprintf(self, sizeof self, "/proc/self/fd/%d", output->fd);
    unlink(name);
    return output->named ? rename(output->hidden, name) == 0
                         : linkat(AT_FDCWD, self, AT_FDCWD, name, AT_SYMLINK_FOLLOW) == 0;
}

const char *output_stage(struct output *output, const char *preferred, struct error *error)
{
    const char *staged = preferred && give_name(output, preferred) ? preferred : output->hidden;
    if (staged == output->hidden && !output->named && !give_name(output, staged)) {
        refuse(output->path, error);
        return NULL;
    }
    output->named = false;
    /* The file again, since its count of names has changed. */
    if (output_sync(output, error) && output_sync_name(staged, error))
        return staged;
    unlink(staged);
    return NULL;
}

bool output_replace(struct output *output, struct error *error)
{
    struct stat old;
    if (stat(output->path, &old) == 0)
        fchmod(output->fd, old.st_mode & ACCESSPERMS);
    const char *staged = output_stage(output, NULL, error);
    if (!staged)
        return false;
    if (rename(staged, output->path) == 0)
        return output_sync_name(output->path, error);
    refuse(output->path, error);
    unlink(staged);
    return false;
}

/* Network file systems cannot refuse to replace. A link would, but in two steps. */
static bool rename_if_free(const char *from, const char *to)
{
    struct stat status;
    if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0)
        return true;
    if (errno != EINVAL && errno != ENOSYS)
        return false;
    if (lstat(to, &status) == 0)
        errno = EEXIST;
    return errno == ENOENT && rename(from, to) == 0;
}

bool output_deliver(const char *staged, const char *path, struct error *error)
{
    const char *ending = strrchr(path, '.');
    if (!ending || strchr(ending, '/'))
        ending = path + strlen(path);

    struct buffer name = {0};
    buffer_add_text(&name, path);
    bool renamed;
    for (unsigned number = 2;
         !(renamed = rename_if_free(staged, buffer_text(&name))) && errno == EEXIST; number++) {
        name.length = (size_t)(ending - path);
        buffer_printf(&name, "_%03u%s", number, ending);
    }
    if (!renamed)
        refuse(path, error);
    buffer_free(&name);
    return renamed && output_sync_name(path, error) && output_sync_name(staged, error);
}
