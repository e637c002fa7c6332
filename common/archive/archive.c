#include "common/archive/archive.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "common/archive/codec/block.h"
#include "common/archive/device_rows.h"
#include "common/archive/layouts.h"
#include "common/archive/rows.h"
#include "common/archive/upkeep/packer.h"
#include "common/archive/upkeep/repair.h"
#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/base/names.h"

struct archived_device {
    struct device_row row; /* as it is, or will be once stored; no layout before that */
    const struct archive_stream *last_declared;
    struct backlog *backlog;
};

struct archive_stream {
    struct archive_stream *next_declared;
    struct archived_device *device;
    const struct layout *layout;
    uint64_t last_seq;
    int64_t layout_id; /* set when it is stored */
};

struct archive {
    struct database *database;
    struct packer *packer;
    struct purger *purger;
    struct arena arena;
    struct names names;
    struct archived_device **devices; /* by rising id */
    size_t device_count, device_capacity;
    struct backlog *strays;          /* rows so damaged that they name no device */
    struct archive_stream *declared; /* not stored yet, oldest first */
    struct archive_stream **declared_end;
    struct buffer new_ids;
    struct error damage; /* met, and not reported yet */
};

static struct archived_device *add_device(struct archive *archive, struct device_row row)
{
    struct archived_device *device = arena_new(&archive->arena, 1, sizeof *device);
    device->row = row;
    device->row.name = arena_copy(&archive->arena, row.name, strlen(row.name));
    device->backlog = packer_add(archive->packer, device->row.name);
    names_add(&archive->names, device->row.name, (int)archive->device_count);
    archive->devices = memory_grow(archive->devices, &archive->device_capacity,
                                   archive->device_count + 1, sizeof(struct archived_device *));
    return archive->devices[archive->device_count++] = device;
}

static bool load_devices(struct archive *archive, struct error *error)
{
    struct device_rows list = {0};
    bool read = device_rows_load(archive->database, &list, error);
    for (size_t i = 0; i < list.count; i++)
        add_device(archive, list.rows[i]);
    device_rows_free(&list);
    return read;
}

static int compare_with_device(const void *id, const void *device)
{
    int64_t a = *(const int64_t *)id, b = (*(struct archived_device *const *)device)->row.id;
    return (a > b) - (a < b);
}

static void note_recent_row(const struct row *row, void *context)
{
    struct archive *archive = context;
    struct archived_device **found = NULL;
    if (archive->device_count > 0)
        found = bsearch(&row->device, archive->devices, archive->device_count,
                        sizeof(struct archived_device *), compare_with_device);
    backlog_add(found ? (*found)->backlog : archive->strays, row->id, (uint32_t)row->count);
}

static bool load_backlogs(struct archive *archive, struct error *error)
{
    packer_forget_rows(archive->packer);
    return rows_visit_recent(archive->database, 0, note_recent_row, archive, &archive->damage,
                             error);
}

/* After a failure, so that a damaged page does not make every later attempt fail too. */
static void rescue_if_damaged(struct archive *archive)
{
    struct error ignored; /* the failure that led here is the one to report */
    if (!database_is_damaged(archive->database))
        return;
    repair_names(archive->database, &archive->damage, &ignored);
    if (rows_rescue_recent(archive->database, &archive->damage, &ignored))
        load_backlogs(archive, &ignored);
}

static void destroy(struct archive *archive)
{
    packer_destroy(archive->packer);
    database_close(archive->database);
    buffer_free(&archive->new_ids);
    names_free(&archive->names);
    arena_free(&archive->arena);
    free(archive->devices);
    free(archive);
}

void archive_prepare_cursors(const char *folder, struct buffer *path)
{
    struct stat data;
    buffer_printf(path, "%s/cursors", folder);
    if (stat(folder, &data) == 0 && mkdir(buffer_text(path), 0700) == 0)
        chmod(buffer_text(path), S_ISVTX | S_IRWXU | (data.st_mode & S_ISGID) |
                                     (data.st_mode & S_IXGRP ? S_IRWXG : 0) |
                                     (data.st_mode & S_IXOTH ? S_IRWXO : 0));
}

struct archive *archive_open(const char *folder, struct error *error)
{
    struct database *database = database_open(folder, &archive_kind, true, error);
    if (!database)
        return NULL;

    struct buffer cursors = {0}; /* now, since those who may only read cannot make it */
    archive_prepare_cursors(folder, &cursors);
    buffer_free(&cursors);

    struct archive *archive = memory_new(1, sizeof *archive);
    archive->database = database;
    archive->packer = packer_create(database);
    archive->strays = packer_add(archive->packer, "?");
    archive->declared_end = &archive->declared;
    struct error ignored; /* storing tries again, if the damage is in its way */
    repair_names(database, &archive->damage, &ignored);
    if (load_devices(archive, error) && load_backlogs(archive, error)) {
        rescue_if_damaged(archive);
        archive->purger = purger_create(database, archive->packer);
        return archive;
    }
    destroy(archive);
    return NULL;
}

/* Both copies, with the numbers that blocks about to be purged will no longer show. */
static bool store_devices(struct archive *archive, struct error *error)
{
    bool stored = database_begin(archive->database, error);
    for (size_t i = 0; stored && i < archive->device_count; i++)
        if (archive->devices[i]->row.layout != 0)
            stored = device_row_store_both(archive->database, &archive->devices[i]->row, error);
    return database_end(archive->database, stored, error);
}

void archive_close(struct archive *archive, int64_t deadline)
{
    if (!archive)
        return;
    struct error ignored; /* what is not packed stays readable, and readers report damage */
    store_devices(archive, &ignored);
    packer_hurry(archive->packer);
    if (moment_monotonic() < deadline)
        packer_run(archive->packer, deadline, &ignored, &ignored);
    purger_destroy(archive->purger);
    database_shrink(archive->database, deadline);
    destroy(archive);
}

struct archive_stream *archive_stream(struct archive *archive, const char *device,
                                      const struct layout *layout, struct error *error)
{
    if (!layouts_accept(layout, error))
        return NULL;

    int index = names_find(&archive->names, device);
    struct archive_stream *stream = arena_new(&archive->arena, 1, sizeof *stream);
    int64_t last_id =
        archive->device_count ? archive->devices[archive->device_count - 1]->row.id : 0;
    stream->device =
        index < 0 ? add_device(archive, (struct device_row){.id = last_id + 1, .name = device})
                  : archive->devices[index];
    stream->device->last_declared = stream;
    stream->layout = layout;
    stream->last_seq = (uint64_t)stream->device->row.last_seq;
    backlog_set_due(stream->device->backlog, block_capacity(layout));

    *archive->declared_end = stream;
    archive->declared_end = &stream->next_declared;
    return stream;
}

uint64_t archive_last_seq(const struct archive_stream *stream)
{
    return stream->last_seq;
}

void archive_note_seq(struct archive_stream *stream, uint64_t seq)
{
    stream->device->row.last_seq = MAX(stream->device->row.last_seq, (int64_t)seq);
}

struct archive_batch *archive_encode(struct archive_stream *stream, const struct vector *vectors,
                                     size_t count)
{
    const struct layout *layout = stream->layout;
    const struct vector *last = vectors;
    size_t taken = 1, most = MIN(count, block_capacity(layout));
    while (taken < most && row_continues(last, vector_at(layout, vectors, taken)))
        last = vector_at(layout, vectors, taken++);

    struct buffer encoded = {0};
    buffer_reserve(&encoded, taken * layout->vector_size);
    block_encode(layout, vectors, taken, &encoded);

    struct archive_batch *batch = memory_new(1, sizeof *batch + encoded.length);
    batch->stream = stream;
    batch->count = taken;
    batch->first_seq = vectors->seq;
    batch->last_seq = last->seq;
    batch->first_time = vectors->time;
    batch->last_time = last->time;
    batch->size = encoded.length;
    memcpy(batch->data, encoded.bytes, encoded.length);
    buffer_free(&encoded);
    return batch;
}

static bool store_declaration(struct database *database, struct archive_stream *stream,
                              struct error *error)
{
    if (!layouts_store(database, stream->layout, &stream->layout_id, error))
        return false;
    struct device_row row = stream->device->row;
    row.layout = stream->layout_id;
    return device_row_store_both(database, &row, error);
}

static bool store_batch(struct archive *archive, const struct archive_batch *batch,
                        struct error *error)
{
    struct row row = {
        .device = batch->stream->device->row.id,
        .layout = batch->stream->layout_id,
        .count = (int64_t)batch->count,
        .first_seq = (int64_t)batch->first_seq,
        .last_seq = (int64_t)batch->last_seq,
        .first_time = batch->first_time,
        .last_time = batch->last_time,
        .data = batch->data,
        .size = batch->size,
    };
    row.checksum = row_checksum(&row);
    if (!row_insert(archive->database, ROWS_RECENT, &row, error))
        return false;
    buffer_add(&archive->new_ids, &row.id, sizeof row.id);

    /* Should the store fail, the numbers are used all the same. */
    archive_note_seq(batch->stream, batch->last_seq);
    struct device_row device = batch->stream->device->row;
    device.layout = batch->stream->device->last_declared->layout_id;
    return device_row_store(archive->database, &device, error);
}

bool archive_store(struct archive *archive, const struct archive_batch *batches,
                   struct error *error)
{
    if (!batches && !archive->declared)
        return true;

    archive->new_ids.length = 0;
    bool stored = database_begin(archive->database, error);
    for (struct archive_stream *at = archive->declared; stored && at; at = at->next_declared)
        stored = store_declaration(archive->database, at, error);
    for (const struct archive_batch *batch = batches; stored && batch; batch = batch->next)
        stored = store_batch(archive, batch, error);
    if (!database_end(archive->database, stored, error)) {
        rescue_if_damaged(archive);
        return false;
    }

    for (struct archive_stream *at = archive->declared; at; at = at->next_declared)
        at->device->row.layout = at->layout_id;
    archive->declared = NULL;
    archive->declared_end = &archive->declared;
    const int64_t *id = (int64_t *)archive->new_ids.bytes;
    for (const struct archive_batch *batch = batches; batch; batch = batch->next)
        backlog_add(batch->stream->device->backlog, *id++, batch->count);
    return true;
}

bool archive_pack(struct archive *archive, int64_t deadline, struct error *error)
{
    bool packed = packer_run(archive->packer, deadline, &archive->damage, error);
    if (!packed)
        rescue_if_damaged(archive);
    return packed;
}

bool archive_take_damage(struct archive *archive, struct error *damage)
{
    *damage = archive->damage;
    archive->damage.text[0] = '\0';
    return damage->text[0] != '\0';
}

bool archive_retain(struct archive *archive, const struct retention *retention, int64_t now,
                    int64_t deadline, struct purge *purge, struct error *error)
{
    bool due = false;
    return purger_plan(archive->purger, retention, now, &due, error) &&
           (!due ||
            (store_devices(archive, error) && purger_run(archive->purger, deadline, purge, error)));
}
