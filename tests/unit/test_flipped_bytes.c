/* Flips bits all over an archive, one at a time. FRONTAL_FLIPS sets how many, and shows the tally.
 */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/archive/archive_reader.h"
#include "common/archive/upkeep/verify.h"
#include "common/base/files.h"
#include "common/base/memory.h"
#include "tests/unit/support_archive.h"

enum {
    PAGE = 4096,
    BLOCK = 2048,
    VECTORS = 6 * BLOCK,
    DEVICES = 2,
};

static const char *const devices[DEVICES] = {"oven", "kiln"};

struct tally {
    size_t harmless, found_only, one_block, more, unopened, unwritable;
};

static void put_file(const char *folder, const struct buffer *content)
{
    unlink(scratch_path(folder, "archive.db-wal"));
    unlink(scratch_path(folder, "archive.db-shm"));
    int fd = open(scratch_path(folder, "archive.db"), O_WRONLY | O_TRUNC);
    assert_int_equal(write(fd, content->bytes, content->length), content->length);
    close(fd);
}

/* Whatever comes out must be right. */
static size_t count_lost(const char *folder, const char *device, const struct vector *vectors)
{
    struct error error;
    const struct layout *layout;
    const struct vector *got;
    size_t lost = VECTORS;
    uint64_t last = 0;
    struct archive_reader *reader = archive_reader_open(folder, device, INT64_MIN, NEVER, &error);
    for (enum archive_step step = ARCHIVE_DAMAGE;
         reader && step != ARCHIVE_END && step != ARCHIVE_FAILURE;) {
        if ((step = archive_reader_next(reader, &layout, &got, &error)) != ARCHIVE_VECTOR)
            continue;
        assert_in_range(got->seq, 1, VECTORS);
        assert_string_equal(layout->columns[1].name, "b");
        assert_memory_equal(got, vector_at(layout, vectors, got->seq - 1), layout->vector_size);
        lost -= got->seq > last;
        last = MAX(last, got->seq);
    }
    archive_reader_close(reader);
    return lost;
}

/* As the frontal would. */
static void write_on(const char *folder, const struct vector *next, struct tally *tally)
{
    struct error error;
    struct archive *archive = archive_open(folder, &error);
    tally->unopened += !archive;
    if (!archive)
        return;
    struct archive_stream *stream = archive_stream(archive, devices[0], sample_layout(), &error);
    struct archive_batch *batch = archive_encode(stream, next, 1);
    bool stored = archive_store(archive, batch, &error);
    stored = stored || archive_store(archive, batch, &error);
    tally->unwritable += !stored;
    assert_true(!stored || archive_last_seq(stream) == VECTORS);
    free(batch);
    archive_close(archive, 0);
}

static void judge(const char *folder, struct vector *const *vectors, size_t offset,
                  struct tally *tally)
{
    struct error error;
    struct verdict verdict = {0};
    assert_true(verify_folder(folder, &verdict, &error));
    bool found = verdict.fault_count > 0;
    verdict_free(&verdict);

    size_t lost = 0;
    for (size_t i = 0; i < DEVICES; i++)
        lost += count_lost(folder, devices[i], vectors[i]);
    if (lost > 0 && !found)
        fail_msg("the byte at %zu costs %zu vectors, and verify misses it", offset, lost);
    ++*(lost > BLOCK ? &tally->more
        : lost       ? &tally->one_block
        : found      ? &tally->found_only
                     : &tally->harmless);
    write_on(folder, vector_at(sample_layout(), vectors[0], VECTORS), tally);
}

static void no_flipped_bit_gives_a_wrong_value_or_a_loss_that_verify_misses(void **state)
{
    struct vector *vectors[DEVICES];
    struct archive *archive = sample_open(*state);
    for (size_t i = 0; i < DEVICES; i++) {
        vectors[i] = sample_vectors(sample_layout(), VECTORS + 1, 1, SAMPLE_START + (int64_t)i);
        sample_store(archive, devices[i], sample_layout(), vectors[i], VECTORS, BLOCK);
    }
    archive_close(archive, NEVER);
    struct error error;
    struct buffer content = {0};
    assert_true(files_read(scratch_path(*state, "archive.db"), SIZE_MAX / 2, &content, &error));

    const char *wanted = getenv("FRONTAL_FLIPS");
    struct tally tally = {0};
    uint64_t seed = 1;
    for (uint64_t flips = wanted ? strtoull(wanted, NULL, 10) : 80; flips > 0; flips--) {
        /* Every other one is where SQLite keeps a page's structure and its first rows. */
        size_t offset = sample_random(&seed) % content.length;
        if (flips % 2)
            offset = offset / PAGE * PAGE + (PAGE - 60 + sample_random(&seed) % 80) % PAGE;
        uint8_t *byte = (uint8_t *)content.bytes + offset,
                bit = (uint8_t)(1U << sample_random(&seed) % 8);
        *byte ^= bit;
        put_file(*state, &content);
        *byte ^= bit;
        judge(*state, vectors, offset, &tally);
    }
    if (wanted)
        print_message("%zu harmless, %zu found but costing nothing, %zu cost a block, %zu more; "
                      "%zu prevent the start, %zu prevent storing\n",
                      tally.harmless, tally.found_only, tally.one_block, tally.more, tally.unopened,
                      tally.unwritable);
    assert_true(tally.one_block > 0 && tally.found_only > 0);
    buffer_free(&content);
    for (size_t i = 0; i < DEVICES; i++)
        free(vectors[i]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(no_flipped_bit_gives_a_wrong_value_or_a_loss_that_verify_misses)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
