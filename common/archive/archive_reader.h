/*
 * Reads a device's vectors back in time order, with the frontal running or not. Memory does not
 * grow with the range, and no transaction is held between calls, so the caller may block.
 */
#ifndef COMMON_ARCHIVE_ARCHIVE_READER_H
#define COMMON_ARCHIVE_ARCHIVE_READER_H

#include "common/base/error.h"
#include "common/vector/vector.h"

struct archive_reader;

/*
 * Will give what is stored now with `from` <= time < `to`. Read access to the folder is enough.
 * For an unknown device, the error suggests the nearest name.
 */
struct archive_reader *archive_reader_open(const char *folder, const char *device, int64_t from,
                                           int64_t to, struct error *error);

/* The same for the vectors with `after` < seq <= `last`, whatever their times. */
struct archive_reader *archive_reader_open_numbered(const char *folder, const char *device,
                                                    uint64_t after, uint64_t last,
                                                    struct error *error);
void archive_reader_close(struct archive_reader *reader);

/* The highest sequence number that the device has used, stored or not. */
uint64_t archive_reader_last_seq(const struct archive_reader *reader);

/* The part of the range that has been read, from 0 to 1. */
double archive_reader_progress(const struct archive_reader *reader);

struct archive_layout {
    const struct layout *layout;
    bool present;  /* the device was last declared with it */
    bool in_range; /* a block that reaches into the range has it */
};

/* Every layout that the device has had: the present one, then the others from the oldest. */
const struct archive_layout *archive_reader_layouts(const struct archive_reader *reader,
                                                    size_t *count);

enum archive_step {
    ARCHIVE_VECTOR,
    ARCHIVE_END,
    ARCHIVE_DAMAGE, /* the error says what is left out; reading can go on */
    ARCHIVE_FAILURE,
};

/* Equal times come by sequence number. The vector lasts until the next call. */
enum archive_step archive_reader_next(struct archive_reader *reader, const struct layout **layout,
                                      const struct vector **vector, struct error *error);

#endif
