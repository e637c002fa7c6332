/* Adds vectors to the archive. One thread uses it at a time. */
#ifndef COMMON_ARCHIVE_ARCHIVE_H
#define COMMON_ARCHIVE_ARCHIVE_H

#include "common/archive/upkeep/purger.h"
#include "common/base/buffer.h"
#include "common/base/error.h"
#include "common/vector/vector.h"

struct archive;

/* One device's place in the archive. It lasts as long as the archive is open. */
struct archive_stream;

/* A few vectors, encoded and waiting for the disk. One allocation, to be freed with free(). */
struct archive_batch {
    struct archive_batch *next; /* the caller's, to chain them */
    struct archive_stream *stream;
    size_t count;
    uint64_t first_seq, last_seq;
    int64_t first_time, last_time;
    size_t size;
    uint8_t data[];
};

/* Opens or creates the archive in `folder`. A newer format is refused, untouched. */
struct archive *archive_open(const char *folder, struct error *error);

/*
 * Appends the default folder of export's cursors to `path`, and makes it if it can. Whoever may
 * enter the data folder may add to it, and remove only their own.
 */
void archive_prepare_cursors(const char *folder, struct buffer *path);

/* Packs and tidies what it can before the monotonic `deadline`; the rest stays readable. */
void archive_close(struct archive *archive, int64_t deadline);

/*
 * Declares a device and its present channels, durably at the next archive_store. `layout` must
 * outlive the archive.
 */
struct archive_stream *archive_stream(struct archive *archive, const char *device,
                                      const struct layout *layout, struct error *error);

/* The highest sequence number used when the stream was declared, or 0. New ones lie above. */
uint64_t archive_last_seq(const struct archive_stream *stream);

/* Says that numbers up to `seq` were used, stored or not. Durable at archive_close. */
void archive_note_seq(struct archive_stream *stream, uint64_t seq);

/*
 * Encodes the first of `count` vectors and as many of the next as one batch can hold; the batch's
 * `count` says how many. It touches no file, and may run in a thread other than the archive's.
 */
struct archive_batch *archive_encode(struct archive_stream *stream, const struct vector *vectors,
                                     size_t count);

/* Puts a chain of batches (or none) on stable storage: all of them, or on failure none. */
bool archive_store(struct archive *archive, const struct archive_batch *batches,
                   struct error *error);

/*
 * Merges stored batches into full blocks: one if any is due, then more until the monotonic
 * `deadline`. No failure here undoes a store.
 */
bool archive_pack(struct archive *archive, int64_t deadline, struct error *error);

/* Describes, once, damage that was met and worked around since the last call. */
bool archive_take_damage(struct archive *archive, struct error *damage);

/*
 * Applies the retention, a little at each call, and adds what it deletes to `purge`. Call it often,
 * after archive_pack, even with no limit set: it counts the blocks' age. Both times are monotonic.
 */
bool archive_retain(struct archive *archive, const struct retention *retention, int64_t now,
                    int64_t deadline, struct purge *purge, struct error *error);

#endif
