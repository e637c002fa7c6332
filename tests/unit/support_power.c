#include "tests/unit/support_power.h"

#include <fcntl.h>
#include <sqlite3.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/memory.h"
#include "tests/unit/support_archive.h"

enum {
    SECTOR = 512,
    MOST_FILES = 64
};

/* A file, open or not, as the disk has it. */
struct disk_file {
    char *path;
    struct buffer synced;
    bool deleted;
};

struct open_file {
    sqlite3_file *file;
    struct disk_file *disk;
};

static sqlite3_vfs *real_vfs, cutting_vfs;
static struct disk_file files[MOST_FILES];
static struct open_file open_files[MOST_FILES];
static size_t file_count;
static uint64_t syncs, last_sync, chance;

/* The unix layer has one table of methods for databases, and another for their logs. */
static sqlite3_io_methods cutting_methods[2];

/* Closing a descriptor drops the process's locks on that file, which matters to no test here. */
static void read_whole(const char *path, struct buffer *content)
{
    struct error absent;
    content->length = 0;
    files_read(path, SIZE_MAX / 2, content, &absent);
}

/* Bytes that were not written stay as they are, as SQLite assumes of a disk by default. */
static void spoil_sector(char *now, size_t size, const char *before, size_t before_size,
                         uint64_t fate)
{
    for (size_t i = 0; i < size; i++) {
        bool written = i >= before_size || now[i] != before[i];
        if (written && fate == 0)
            now[i] = i < before_size ? before[i] : 0;
        else if (written && fate == 1)
            now[i] = (char)sample_random(&chance);
    }
}

static void spoil_file(struct disk_file *file)
{
    struct buffer now = {0};
    const char *before = buffer_text(&file->synced);
    size_t before_size = file->synced.length;
    read_whole(file->path, &now);

    /* The new length may or may not have reached the disk. */
    if (sample_random(&chance) % 3 == 0) {
        if (now.length < before_size)
            buffer_add(&now, before + now.length, before_size - now.length);
        now.length = before_size;
    }
    /* From all spoilt to nearly all kept. */
    uint64_t fates = UINT64_C(1) << sample_random(&chance) % 9;
    for (size_t at = 0; at < now.length; at += SECTOR)
        spoil_sector(now.bytes + at, MIN(SECTOR, now.length - at), before + MIN(at, before_size),
                     before_size - MIN(at, before_size), sample_random(&chance) % fates);

    int fd = open(file->path, O_WRONLY | O_CREAT | O_TRUNC, 0600);
    if (fd < 0 || write(fd, buffer_text(&now), now.length) != (ssize_t)now.length)
        abort();
    close(fd);
}

static int cutting_sync(sqlite3_file *file, int flags)
{
    (void)flags;
    if (++syncs == last_sync) {
        for (size_t i = 0; i < file_count; i++)
            if (!files[i].deleted)
                spoil_file(&files[i]);
        _exit(POWER_CUT_STATUS);
    }
    for (size_t i = 0; i < MOST_FILES; i++)
        if (open_files[i].file == file)
            read_whole(open_files[i].disk->path, &open_files[i].disk->synced);
    return SQLITE_OK;
}

static struct disk_file *find_file(const char *path)
{
    for (size_t i = 0; i < file_count; i++)
        if (strcmp(files[i].path, path) == 0)
            return &files[i];
    struct disk_file *file = &files[file_count++];
    file->path = memory_copy_text(path);
    read_whole(path, &file->synced);
    return file;
}

static int cutting_open(sqlite3_vfs *vfs, const char *path, sqlite3_file *file, int flags, int *got)
{
    (void)vfs;
    int status = real_vfs->xOpen(real_vfs, path, file, flags, got);
    if (status != SQLITE_OK || !path)
        return status;

    sqlite3_io_methods *methods = &cutting_methods[(flags & SQLITE_OPEN_MAIN_DB) != 0];
    *methods = *file->pMethods;
    methods->xSync = cutting_sync;
    file->pMethods = methods;

    /* SQLite reuses the memory of closed files. */
    size_t i = 0;
    while (open_files[i].file && open_files[i].file != file)
        if (++i == MOST_FILES)
            abort();
    open_files[i] = (struct open_file){file, find_file(path)};
    open_files[i].disk->deleted = false;
    return status;
}

static int cutting_delete(sqlite3_vfs *vfs, const char *path, int sync_folder)
{
    (void)vfs, (void)sync_folder;
    struct disk_file *file = find_file(path);
    file->deleted = true;
    file->synced.length = 0;
    return real_vfs->xDelete(real_vfs, path, 0);
}

void power_cut_at(uint64_t nth, uint64_t seed)
{
    last_sync = nth;
    chance = seed;
    real_vfs = sqlite3_vfs_find(NULL);
    cutting_vfs = *real_vfs;
    cutting_vfs.zName = "power-cut";
    cutting_vfs.xOpen = cutting_open;
    cutting_vfs.xDelete = cutting_delete;
    sqlite3_vfs_register(&cutting_vfs, 1);
}

uint64_t power_syncs(void)
{
    return syncs;
}
