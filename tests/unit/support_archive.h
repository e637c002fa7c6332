/* What the archive's tests share: scratch folders, seeded vectors, and ways in and out. */
#ifndef TESTS_UNIT_SUPPORT_ARCHIVE_H
#define TESTS_UNIT_SUPPORT_ARCHIVE_H

#include "common/archive/archive.h"
#include "common/base/buffer.h"
#include "common/base/moment.h"

#define SAMPLE_START (1767225600 * SECOND) /* 2026-01-01 */

/* A cmocka setup and teardown. The state is the folder's path. */
int scratch_setup(void **state);
int scratch_teardown(void **state);
#define SCRATCH_TEST(name) cmocka_unit_test_setup_teardown(name, scratch_setup, scratch_teardown)

/* Valid until the next call. */
const char *scratch_path(const char *folder, const char *file);

/* Runs SQL on a connection of its own, and gives the last integer that it selected. */
int64_t scratch_sql(const char *folder, const char *file, const char *sql);

uint64_t sample_random(uint64_t *seed);

/* Two real channels, a and b. */
const struct layout *sample_layout(void);

/* Readings in hundredths, one a second from `time`. To be freed. */
struct vector *sample_vectors(const struct layout *layout, size_t count, uint64_t seq,
                              int64_t time);

/* Fills the cells and marks with awkward values of every sort. */
void sample_fill_awkward(const struct layout *layout, struct vector *vectors, size_t count,
                         uint64_t *seed);

/* Batches of at most `each` vectors. */
struct archive_batch *sample_encode(struct archive_stream *stream, const struct layout *layout,
                                    const struct vector *vectors, size_t count, size_t each);
void sample_free(struct archive_batch *batches);

struct archive *sample_open(const char *folder);

/* Declares the device, and stores the vectors in batches of at most `each`. */
void sample_store(struct archive *archive, const char *device, const struct layout *layout,
                  const struct vector *vectors, size_t count, size_t each);

/* Appends the vectors in the range to `out`, and returns how often damage was reported. */
size_t sample_read(const char *folder, const char *device, int64_t from, int64_t to,
                   struct buffer *out);

/* Asserts that the device has exactly these vectors, and no damage. */
void sample_expect(const char *folder, const char *device, const struct layout *layout,
                   const struct vector *vectors, size_t count);

void expect_error(const struct error *error, const char *part);

#endif
