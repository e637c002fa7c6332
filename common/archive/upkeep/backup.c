#include "common/archive/upkeep/backup.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/archive/journal_file.h"
#include "common/archive/rows.h"
#include "common/archive/saved_state.h"
#include "common/base/memory.h"

static bool is_content(const struct dirent *entry)
{
    return strcmp(entry->d_name, ".") != 0 && strcmp(entry->d_name, "..") != 0;
}

/* The rename would refuse too, but only after the whole copy. */
static bool is_free(const char *target)
{
    DIR *folder = opendir(target);
    if (!folder)
        return access(target, F_OK) != 0;
    const struct dirent *entry;
    while ((entry = readdir(folder)) && !is_content(entry))
        continue;
    closedir(folder);
    return !entry;
}

static void remove_partial(const char *path)
{
    DIR *folder = opendir(path);
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));)
        if (is_content(entry))
            unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
    rmdir(path);
}

static bool copy_database(const char *folder, const struct database_kind *kind, const char *to,
                          struct error *error)
{
    struct buffer path = {0};
    buffer_printf(&path, "%s/%s", to, kind->file);
    struct database *source = database_open(folder, kind, false, error);
    bool copied = source && database_copy(source, buffer_text(&path), error);
    database_close(source);
    buffer_free(&path);

    /* This leaves beside it the two files that a reader may not be allowed to create. */
    struct database *copy = copied ? database_open(to, kind, true, error) : NULL;
    database_close(copy);
    return copy != NULL;
}

static bool sync_folder(int at, const char *path)
{
    int fd = openat(at, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool synced = fd >= 0 && fsync(fd) == 0;
    if (fd >= 0)
        close(fd);
    return synced;
}

static bool publish(const char *partial, const char *target, struct error *error)
{
    int fd = open(partial, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    bool done = fd >= 0 && fsync(fd) == 0 && rename(partial, target) == 0;
    if (done) {
        /* Both may fail, on a disk without modes or in a folder that we may not list. */
        fchmod(fd, 0750);
        sync_folder(fd, "..");
    } else {
        error_set(error, "cannot create %s: %s", target, strerror(errno));
    }
    if (fd >= 0)
        close(fd);
    return done;
}

bool backup_folder(const char *folder, const char *target, struct error *error)
{
    const struct database_kind *const kinds[] = {&archive_kind, &journal_kind, &state_kind};
    if (!is_free(target))
        return FAIL(error, "%s exists already; a backup never overwrites, so name a new folder",
                    target);

    size_t length = strlen(target);
    while (length > 1 && target[length - 1] == '/')
        length--;
    struct buffer name = {0};
    buffer_printf(&name, "%.*s.partial-XXXXXX", (int)length, target);
    const char *partial = mkdtemp((char *)buffer_text(&name));
    bool done = partial || FAIL(error, "cannot create %s: %s", target, strerror(errno));

    for (size_t i = 0; done && i < COUNT_OF(kinds); i++)
        if (kinds[i] == &archive_kind || database_exists(folder, kinds[i]))
            done = copy_database(folder, kinds[i], partial, error);
    done = done && publish(partial, target, error);
    if (!done && partial)
        remove_partial(partial);
    buffer_free(&name);
    return done;
}
