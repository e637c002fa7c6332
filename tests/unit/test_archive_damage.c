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
#include "common/archive/rows.h"
#include "common/base/files.h"
#include "common/base/memory.h"
#include "tests/unit/support_archive.h"

enum {
    BLOCK = 2048,
    PAGE = 4096
};

static int64_t sql(void **state, const char *statement)
{
    return scratch_sql(*state, "archive.db", statement);
}

/* The archive is closed after it, with its batches packed or as they were stored. */
static struct vector *fill(void **state, size_t count, size_t each, bool packed)
{
    struct vector *vectors = sample_vectors(sample_layout(), count, 1, SAMPLE_START);
    struct archive *archive = sample_open(*state);
    sample_store(archive, "oven", sample_layout(), vectors, count, each);
    archive_close(archive, packed ? NEVER : 0);
    return vectors;
}

/* Everything is read but one stretch, which is reported once. Returns how many vectors it had. */
static size_t expect_gap(void **state, const struct vector *vectors, size_t count)
{
    const size_t size = sample_layout()->vector_size;
    struct buffer got = {0};
    assert_int_equal(sample_read(*state, "oven", INT64_MIN, NEVER, &got), 1);
    size_t lost = count - got.length / size, skipped = 0;
    for (size_t i = 0; i < count - lost; i++) {
        const struct vector *vector = (struct vector *)(got.bytes + i * size);
        skipped = vector->seq == i + 1 ? skipped : lost;
        assert_memory_equal(vector, vector_at(sample_layout(), vectors, i + skipped), size);
    }
    buffer_free(&got);
    return lost;
}

/* Flips a bit in the file: in the row's data, or in the header of the page that holds it. */
static void damage_file(void **state, enum row_table table, int64_t id, bool whole_page)
{
    struct error error;
    struct row row;
    struct buffer data = {0}, content = {0};
    struct database *database = database_open(*state, &archive_kind, false, &error);
    assert_true(row_fetch(database, table, id, &row, &data, &error));
    database_close(database);

    assert_true(files_read(scratch_path(*state, "archive.db"), SIZE_MAX / 2, &content, &error));
    const char *found = memmem(content.bytes, content.length, row.data, row.size);
    assert_non_null(found);

    off_t offset = found - content.bytes;
    offset = whole_page ? offset - offset % PAGE : offset + (off_t)row.size / 2;
    char flipped = (char)(content.bytes[offset] ^ 0x40);
    int file = open(scratch_path(*state, "archive.db"), O_WRONLY);
    assert_int_equal(pwrite(file, &flipped, 1, offset), 1);
    close(file);
    buffer_free(&content);
    buffer_free(&data);
}

static void pack_past_damage(struct archive *archive, const char *report)
{
    struct error error;
    assert_true(archive_pack(archive, NEVER, &error));
    assert_true(archive_take_damage(archive, &error));
    expect_error(&error, report);
    assert_false(archive_take_damage(archive, &error));
}

static void a_flipped_byte_costs_one_block(void **state)
{
    struct vector *vectors = fill(state, 3 * BLOCK, BLOCK, true);
    damage_file(state, ROWS_BLOCKS, 2, false);
    assert_int_equal(expect_gap(state, vectors, 3 * BLOCK), BLOCK);

    struct error error;
    const struct layout *layout;
    const struct vector *vector;
    struct archive_reader *reader =
        archive_reader_open(*state, "oven", SAMPLE_START + BLOCK * SECOND, NEVER, &error);
    assert_int_equal(archive_reader_next(reader, &layout, &vector, &error), ARCHIVE_DAMAGE);
    expect_error(&error, "archive.db");
    expect_error(&error, "from 2026-01-01T00:34:08.000Z to 2026-01-01T01:08:15.000Z");
    archive_reader_close(reader);
    free(vectors);
}

static void the_checksum_covers_what_describes_a_block(void **state)
{
    static const char *const changes[] = {
        "UPDATE blocks SET count = -count WHERE id = 2",
        "UPDATE blocks SET layout = -layout WHERE id = 2",
        "UPDATE blocks SET first_seq = -first_seq WHERE id = 2",
        "UPDATE blocks SET last_seq = -last_seq WHERE id = 2",
        "UPDATE blocks SET first_time = -first_time WHERE id = 2",
        "UPDATE blocks SET last_time = -last_time WHERE id = 2",
    };
    struct vector *vectors = fill(state, 3 * BLOCK, BLOCK, true);
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        sql(state, changes[i]);
        assert_int_equal(expect_gap(state, vectors, 3 * BLOCK), BLOCK);
        sql(state, changes[i]);
    }
    sample_expect(*state, "oven", sample_layout(), vectors, 3 * BLOCK);
    free(vectors);
}

static void a_damaged_layout_gives_no_value_under_a_wrong_name(void **state)
{
    struct vector *vectors = fill(state, 10, 10, true);
    sql(state, "UPDATE layouts SET channels = x'00016200000001610000'");
    sample_expect(*state, "oven", sample_layout(), vectors, 10);
    sql(state, "UPDATE spare_layouts SET channels = x'00016200000001610000'");
    assert_int_equal(expect_gap(state, vectors, 10), 10);
    free(vectors);
}

static void packing_sets_a_damaged_batch_aside(void **state)
{
    struct vector *vectors = fill(state, 300, 30, false);
    damage_file(state, ROWS_RECENT, 4, false);
    assert_int_equal(expect_gap(state, vectors, 300), 30);

    struct archive *archive = sample_open(*state);
    pack_past_damage(archive, "'oven' is damaged; its vectors from 2026-01-01T00:01:30.000Z");
    archive_close(archive, NEVER);
    assert_int_equal(sql(state, "SELECT count(*) FROM recent"), 0);
    assert_int_equal(expect_gap(state, vectors, 300), 30);
    free(vectors);
}

static void a_batch_that_names_no_device_is_reported(void **state)
{
    free(fill(state, 30, 10, false));
    sql(state, "UPDATE recent SET device = 77 WHERE id = 2");
    struct archive *archive = sample_open(*state);
    pack_past_damage(archive, "damaged");
    archive_close(archive, NEVER);
}

static void a_damaged_page_of_blocks_costs_only_itself(void **state)
{
    struct vector *vectors = fill(state, 5 * BLOCK, BLOCK, true);
    damage_file(state, ROWS_BLOCKS, 3, true);
    assert_int_equal(expect_gap(state, vectors, 5 * BLOCK), BLOCK);
    free(vectors);
}

static void a_damaged_page_of_batches_does_not_stop_the_archive(void **state)
{
    const struct layout *layout = sample_layout();
    struct vector *vectors = fill(state, 9000, 30, false);
    damage_file(state, ROWS_RECENT, 150, true);
    size_t lost = expect_gap(state, vectors, 9000);
    assert_in_range(lost, 30, 1500);

    struct archive *archive = sample_open(*state);
    sample_store(archive, "kiln", layout, vectors, 3000, 30);
    pack_past_damage(archive, "damaged");
    archive_close(archive, NEVER);
    assert_int_equal(sql(state, "SELECT sum(count) FROM blocks"), 9000 - lost + 3000);
    assert_int_equal(sql(state, "SELECT count(*) FROM recent"), 0);
    sample_expect(*state, "kiln", layout, vectors, 3000);
    free(vectors);
}

static void storing_goes_on_after_damage_while_running(void **state)
{
    struct error error;
    const struct layout *layout = sample_layout();
    struct vector *vectors = fill(state, 9000, 30, false);
    struct archive *archive = sample_open(*state);
    struct archive_stream *stream = archive_stream(archive, "kiln", layout, &error);
    struct archive_batch *batches = sample_encode(stream, layout, vectors, 100, 30);
    damage_file(state, ROWS_RECENT, 300, true);
    sql(state, "UPDATE ages SET clock = 1"); /* makes the archive drop its page cache */

    assert_false(archive_store(archive, batches, &error));
    expect_error(&error, "archive.db is damaged");
    assert_true(archive_store(archive, batches, &error));
    pack_past_damage(archive, "some recent vectors cannot be read");
    archive_close(archive, NEVER);

    sample_expect(*state, "kiln", layout, vectors, 100);
    int64_t kept = sql(state, "SELECT sum(count) FROM blocks WHERE device = 1");
    assert_in_range(kept, 7500, 8970);
    sample_expect(*state, "oven", layout, vectors, (size_t)kept);
    sample_free(batches);
    free(vectors);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(a_flipped_byte_costs_one_block),
        SCRATCH_TEST(the_checksum_covers_what_describes_a_block),
        SCRATCH_TEST(a_damaged_layout_gives_no_value_under_a_wrong_name),
        SCRATCH_TEST(packing_sets_a_damaged_batch_aside),
        SCRATCH_TEST(a_batch_that_names_no_device_is_reported),
        SCRATCH_TEST(a_damaged_page_of_blocks_costs_only_itself),
        SCRATCH_TEST(a_damaged_page_of_batches_does_not_stop_the_archive),
        SCRATCH_TEST(storing_goes_on_after_damage_while_running),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
