#include "hmi/ctl/export/cursor.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/arena.h"
#include "common/base/checksum.h"
#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/text/number.h"

#define FORMAT "frontal cursor 1"

/* The file holds these, each ended by a NUL, since a path may contain anything else. */
enum field {
    FIELD_FORMAT,
    FIELD_SEQ,
    FIELD_TIME,
    FIELD_STAGED,
    FIELD_TARGET,
    FIELD_CHECKSUM,
    FIELD_COUNT
};

struct cursor {
    struct arena arena;
    const char *stem; /* of the paths of its files */
    const char *path, *tag;
    int lock;
    struct cursor_place place;
    const char *staged, *target; /* of a file that may not be delivered yet, or "" */
};

static bool refuse_folder(const char *folder, struct error *error)
{
    return FAIL(error, "cannot keep cursors in %s: %s; choose a folder with --cursors", folder,
                strerror(errno));
}

/* A cursor names files to be renamed, so only one's own is trusted. */
static bool enter_folder(struct cursor *cursor, const char *folder, const char *job,
                         const char *device, struct error *error)
{
    char real[PATH_MAX];
    struct stat status;
    errno = files_make_folder(folder);
    if (errno != 0 || !realpath(folder, real))
        return refuse_folder(folder, error);
    const char *own = arena_printf(&cursor->arena, "%s/%s", real, job);
    if ((mkdir(own, 0700) != 0 && errno != EEXIST) || lstat(own, &status) != 0)
        return refuse_folder(folder, error);
    if (!S_ISDIR(status.st_mode) || status.st_uid != geteuid())
        return FAIL(error,
                    "%s belongs to another user (%u); run the job as that user, or choose "
                    "another name for --since-last",
                    own, status.st_uid);

    if (!output_sync_name(own, error))
        return false;

    cursor->stem = arena_printf(&cursor->arena, "%s/%s", own, device);
    cursor->path = arena_printf(&cursor->arena, "%s.cursor", cursor->stem);
    cursor->lock = open(arena_printf(&cursor->arena, "%s.lock", cursor->stem),
                        O_RDWR | O_CREAT | O_CLOEXEC, 0600);
    return (cursor->lock >= 0 && flock(cursor->lock, LOCK_EX) == 0) || refuse_folder(own, error);
}

static bool parse(struct cursor *cursor, struct buffer *content)
{
    const char *fields[FIELD_COUNT], *start = buffer_text(content), *at = start;
    for (size_t i = 0; i < FIELD_COUNT; i++, at += strlen(at) + 1) {
        if (at >= start + content->length)
            return false;
        fields[i] = at;
    }
    int64_t seq, checksum;
    if (strcmp(fields[FIELD_FORMAT], FORMAT) != 0 ||
        !number_parse_integer(fields[FIELD_CHECKSUM], &checksum) ||
        checksum != checksum_crc32(0, start, (size_t)(fields[FIELD_CHECKSUM] - start)) ||
        !number_parse_integer(fields[FIELD_SEQ], &seq) ||
        !number_parse_integer(fields[FIELD_TIME], &cursor->place.time))
        return false;
    cursor->place.seq = (uint64_t)seq;
    cursor->staged = arena_printf(&cursor->arena, "%s", fields[FIELD_STAGED]);
    cursor->target = arena_printf(&cursor->arena, "%s", fields[FIELD_TARGET]);
    return true;
}

static bool load(struct cursor *cursor, struct error *error)
{
    if (access(cursor->path, F_OK) != 0 && errno == ENOENT)
        return true;
    struct buffer content = {0};
    bool loaded =
        files_read(cursor->path, 3 * PATH_MAX, &content, error) &&
        (parse(cursor, &content) || FAIL(error,
                                         "%s is damaged, or of a newer format; remove it to export "
                                         "everything again",
                                         cursor->path));
    buffer_free(&content);
    return loaded;
}

static bool save(const struct cursor *cursor, struct error *error)
{
    struct buffer content = {0};
    buffer_printf(&content, FORMAT "%c%" PRIu64 "%c%" PRId64 "%c%s%c%s%c", 0, cursor->place.seq, 0,
                  cursor->place.time, 0, cursor->staged, 0, cursor->target, 0);
    buffer_printf(&content, "%" PRIu32 "%c", checksum_crc32(0, content.bytes, content.length), 0);

    struct output *file = output_open(cursor->path, strrchr(cursor->path, '/') + 1, error);
    bool saved = file && output_write(file, content.bytes, content.length, error) &&
                 output_sync(file, error) && output_replace(file, error);
    output_close(file);
    buffer_free(&content);
    return saved;
}

struct cursor *cursor_open(const char *folder, const char *job, const char *device,
                           struct error *error)
{
    struct cursor *cursor = memory_new(1, sizeof *cursor);
    *cursor = (struct cursor){.lock = -1, .staged = "", .target = ""};
    if (!enter_folder(cursor, folder, job, device, error) || !load(cursor, error)) {
        cursor_close(cursor);
        return NULL;
    }
    /* Only a run that starts from the same place, and so writes them again, removes staged rows. */
    cursor->tag =
        arena_printf(&cursor->arena, "%s-%08" PRIx32 "-%" PRIu64, job,
                     checksum_crc32(0, cursor->path, strlen(cursor->path)), cursor->place.seq);
    return cursor;
}

void cursor_close(struct cursor *cursor)
{
    if (!cursor)
        return;
    if (cursor->lock >= 0)
        close(cursor->lock);
    arena_free(&cursor->arena);
    free(cursor);
}

const char *cursor_path(const struct cursor *cursor)
{
    return cursor->path;
}

struct cursor_place cursor_place(const struct cursor *cursor)
{
    return cursor->place;
}

const char *cursor_tag(const struct cursor *cursor)
{
    return cursor->tag;
}

static bool is_still_staged(const struct cursor *cursor)
{
    return access(cursor->staged, F_OK) == 0 || errno != ENOENT;
}

bool cursor_resume(struct cursor *cursor, const char *other_path, struct error *error)
{
    if (!*cursor->staged)
        return true;
    if (is_still_staged(cursor) && !output_deliver(cursor->staged, cursor->target, error) &&
        !(other_path && output_deliver(cursor->staged, other_path, error)))
        return FAIL(error, "%s; its rows wait in %s for the next run", error->text, cursor->staged);
    cursor->staged = cursor->target = "";
    return save(cursor, error);
}

bool cursor_advance(struct cursor *cursor, struct cursor_place place, struct output *output,
                    struct error *error)
{
    if (output_path(output)) {
        /* Best beside the cursor, where nothing that collects or tidies the exports can take it. */
        const char *beside = arena_printf(&cursor->arena, "%s.staged", cursor->stem);
        const char *staged = output_stage(output, beside, error);
        if (!staged)
            return false;
        cursor->staged = staged;
        cursor->target = output_path(output);
    }
    cursor->place = place;
    return save(cursor, error) && cursor_resume(cursor, NULL, error);
}
