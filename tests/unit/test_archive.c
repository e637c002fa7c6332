#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/archive/archive_reader.h"
#include "common/base/memory.h"
#include "tests/unit/support_archive.h"

#define AT_ONCE 0 /* a deadline that has passed */

static int64_t sql(void **state, const char *statement)
{
    return scratch_sql(*state, "archive.db", statement);
}

static uint64_t last_seq(struct archive *archive, const char *device)
{
    struct error error;
    return archive_last_seq(archive_stream(archive, device, sample_layout(), &error));
}

static void vectors_survive_storing_packing_and_reopening(void **state)
{
    struct error error;
    const struct layout *layout = sample_layout();
    struct vector *vectors = sample_vectors(layout, 6000, 1, SAMPLE_START);
    struct archive *archive = sample_open(*state);
    sample_store(archive, "oven", layout, vectors, 5000, 4);
    sample_store(archive, "kiln", layout, vectors, 10, 1);
    sample_expect(*state, "oven", layout, vectors, 5000);

    assert_true(archive_pack(archive, AT_ONCE, &error));
    assert_int_equal(sql(state, "SELECT sum(count) FROM blocks"), 2048);
    assert_true(archive_pack(archive, NEVER, &error));
    assert_int_equal(sql(state, "SELECT sum(count) FROM blocks"), 4096);
    sample_expect(*state, "oven", layout, vectors, 5000);
    archive_close(archive, AT_ONCE);

    archive = sample_open(*state);
    assert_int_equal(last_seq(archive, "oven"), 5000);
    assert_int_equal(last_seq(archive, "new"), 0);
    sample_store(archive, "oven", layout, vector_at(layout, vectors, 5000), 1000, 3);
    archive_close(archive, NEVER);

    assert_int_equal(sql(state, "SELECT count(*) FROM recent"), 0);
    assert_int_equal(sql(state, "SELECT count(*) FROM blocks"), 4);
    assert_int_equal(sql(state, "SELECT count(*) FROM layouts"), 1);
    assert_int_equal(sql(state, "PRAGMA freelist_count"), 0);
    sample_expect(*state, "oven", layout, vectors, 6000);
    sample_expect(*state, "kiln", layout, vectors, 10);
    sample_expect(*state, "new", layout, NULL, 0);
    free(vectors);
}

static void what_was_stored_survives_a_kill(void **state)
{
    const struct layout *layout = sample_layout();
    struct vector *vectors = sample_vectors(layout, 3000, 1, SAMPLE_START);
    pid_t child = fork();
    if (child == 0) {
        struct error error;
        struct archive *archive = sample_open(*state);
        sample_store(archive, "oven", layout, vectors, 3000, 7);
        archive_pack(archive, NEVER, &error);
        raise(SIGKILL);
    }
    assert_int_equal(waitpid(child, NULL, 0), child);
    sample_expect(*state, "oven", layout, vectors, 3000);

    struct archive *archive = sample_open(*state);
    assert_int_equal(last_seq(archive, "oven"), 3000);
    archive_close(archive, NEVER);
    sample_expect(*state, "oven", layout, vectors, 3000);
    free(vectors);
}

static int compare_vectors(const void *left, const void *right)
{
    const struct vector *a = left, *b = right;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    return (a->seq > b->seq) - (a->seq < b->seq);
}

static void expect_random_range(const char *folder, const char *device, const struct vector *sorted,
                                size_t count, uint64_t *seed)
{
    const struct layout *layout = sample_layout();
    int64_t from = vector_at(layout, sorted, sample_random(seed) % count)->time;
    int64_t to = from + (int64_t)(sample_random(seed) % 600) * SECOND;
    struct buffer expected = {0}, got = {0};
    for (size_t i = 0; i < count; i++) {
        const struct vector *vector = vector_at(layout, sorted, i);
        if (vector->time >= from && vector->time < to)
            buffer_add(&expected, vector, layout->vector_size);
    }
    assert_int_equal(sample_read(folder, device, from, to, &got), 0);
    assert_int_equal(got.length, expected.length);
    assert_true(memcmp(buffer_text(&got), buffer_text(&expected), got.length) == 0);
    buffer_free(&expected);
    buffer_free(&got);
}

static void any_values_come_back_in_time_order_however_the_clock_steps(void **state)
{
    struct error error;
    const struct layout *layout = sample_layout();
    struct archive *archive = sample_open(*state);
    for (uint64_t round = 0; round < 8; round++) {
        uint64_t seed = round;
        size_t count = 2000 + sample_random(&seed) % 3000;
        struct vector *vectors = sample_vectors(layout, count, 1, 0);
        sample_fill_awkward(layout, vectors, count, &seed);
        int64_t time = 0;
        for (size_t i = 0; i < count; i++) {
            if (sample_random(&seed) % (20U << round) == 0)
                time = ((int64_t)(sample_random(&seed) % 1000) - 500) * SECOND;
            vector_at(layout, vectors, i)->time = time += SECOND;
        }

        char device[] = {(char)('a' + round), '\0'};
        sample_store(archive, device, layout, vectors, count, round % 2 ? 5 : count);
        assert_true(archive_pack(archive, NEVER, &error));
        qsort(vectors, count, layout->vector_size, compare_vectors);
        sample_expect(*state, device, layout, vectors, count);
        for (int i = 0; i < 10; i++)
            expect_random_range(*state, device, vectors, count, &seed);
        free(vectors);
    }
    archive_close(archive, NEVER);
}

static void older_channels_stay_readable(void **state)
{
    struct column columns[] = {{.name = "b", .unit = "bar", .cell_count = 1},
                               {.name = "tag", .unit = "", .kind = VALUE_TEXT, .cell_count = 3}};
    struct layout later = {.columns = columns, .count = COUNT_OF(columns)};
    layout_place(&later);
    const struct layout *earlier = sample_layout();
    struct vector *first = sample_vectors(earlier, 5, 1, SAMPLE_START);
    struct vector *second = sample_vectors(&later, 5, 6, SAMPLE_START + HOUR);
    struct archive *archive = sample_open(*state);
    sample_store(archive, "oven", earlier, first, 5, 2);
    sample_store(archive, "oven", &later, second, 5, 2);
    archive_close(archive, NEVER);

    struct buffer got = {0};
    sample_read(*state, "oven", INT64_MIN, NEVER, &got);
    assert_int_equal(got.length, 5 * (earlier->vector_size + later.vector_size));
    assert_memory_equal(got.bytes, first, 5 * earlier->vector_size);
    assert_memory_equal(got.bytes + 5 * earlier->vector_size, second, 5 * later.vector_size);

    struct error error;
    size_t count;
    struct archive_reader *reader =
        archive_reader_open(*state, "oven", SAMPLE_START + HOUR, NEVER, &error);
    const struct archive_layout *layouts = archive_reader_layouts(reader, &count);
    assert_int_equal(count, 2);
    assert_true(layouts[0].present && layouts[0].in_range);
    assert_string_equal(layouts[0].layout->columns[1].name, "tag");
    assert_int_equal(layouts[0].layout->columns[1].kind, VALUE_TEXT);
    assert_false(layouts[1].present || layouts[1].in_range);
    assert_string_equal(layouts[1].layout->columns[0].unit, "°C");
    archive_reader_close(reader);
    buffer_free(&got);
    free(first);
    free(second);
}

static void a_waiting_reader_holds_nothing_and_sees_each_vector_once(void **state)
{
    struct error error;
    const struct layout *layout = sample_layout(), *got_layout;
    const struct vector *got;
    struct vector *vectors = sample_vectors(layout, 7000, 1, SAMPLE_START);
    struct archive *archive = sample_open(*state);
    sample_store(archive, "oven", layout, vectors, 5000, 64);
    assert_true(archive_pack(archive, NEVER, &error));

    struct archive_reader *reader = archive_reader_open(*state, "oven", INT64_MIN, NEVER, &error);
    assert_int_equal(archive_reader_next(reader, &got_layout, &got, &error), ARCHIVE_VECTOR);
    sample_store(archive, "oven", layout, vector_at(layout, vectors, 5000), 2000, 64);
    archive_close(archive, NEVER);
    struct stat log;
    assert_int_equal(stat(scratch_path(*state, "archive.db-wal"), &log), 0);
    assert_int_equal(log.st_size, 0);

    for (size_t i = 1; i < 5000; i++) {
        assert_int_equal(archive_reader_next(reader, &got_layout, &got, &error), ARCHIVE_VECTOR);
        assert_memory_equal(got, vector_at(layout, vectors, i), layout->vector_size);
    }
    assert_int_equal(archive_reader_next(reader, &got_layout, &got, &error), ARCHIVE_END);
    archive_reader_close(reader);
    free(vectors);
}

static rlim_t limit_file_size(rlim_t size)
{
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    rlim_t before = limit.rlim_cur;
    limit.rlim_cur = size;
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &limit);
    return before;
}

static void a_failed_store_or_pack_leaves_nothing_and_can_be_retried(void **state)
{
    struct error error;
    const struct layout *layout = sample_layout();
    struct vector *vectors = sample_vectors(layout, 3000, 1, SAMPLE_START);
    struct archive *archive = sample_open(*state);
    struct archive_stream *stream = archive_stream(archive, "oven", layout, &error);
    struct archive_batch *batches = sample_encode(stream, layout, vectors, 3000, 1);

    rlim_t usual = limit_file_size(100000);
    bool stored = archive_store(archive, batches, &error);
    limit_file_size(usual);
    assert_false(stored);
    expect_error(&error, "archive.db");
    expect_error(&error, "File too large");
    assert_int_equal(sql(state, "SELECT count(*) FROM recent"), 0);
    assert_int_equal(sql(state, "SELECT count(*) FROM devices"), 0);
    assert_true(archive_store(archive, batches, &error));

    limit_file_size(100000);
    bool packed = archive_pack(archive, NEVER, &error);
    limit_file_size(usual);
    assert_false(packed);
    sample_expect(*state, "oven", layout, vectors, 3000);
    assert_true(archive_pack(archive, NEVER, &error));
    assert_int_equal(sql(state, "SELECT sum(count) FROM blocks"), 2048);
    archive_close(archive, NEVER);
    sample_expect(*state, "oven", layout, vectors, 3000);
    sample_free(batches);
    free(vectors);
}

static void an_unknown_device_gets_a_suggestion(void **state)
{
    struct error error;
    assert_null(archive_reader_open(*state, "furnace", INT64_MIN, NEVER, &error));
    expect_error(&error, "no archive in");

    struct archive *archive = sample_open(*state);
    sample_store(archive, "furnace", sample_layout(), NULL, 0, 1);
    archive_close(archive, NEVER);
    assert_null(archive_reader_open(*state, "furnce", INT64_MIN, NEVER, &error));
    expect_error(&error, "did you mean 'furnace'?");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(vectors_survive_storing_packing_and_reopening),
        SCRATCH_TEST(what_was_stored_survives_a_kill),
        SCRATCH_TEST(any_values_come_back_in_time_order_however_the_clock_steps),
        SCRATCH_TEST(older_channels_stay_readable),
        SCRATCH_TEST(a_waiting_reader_holds_nothing_and_sees_each_vector_once),
        SCRATCH_TEST(a_failed_store_or_pack_leaves_nothing_and_can_be_retried),
        SCRATCH_TEST(an_unknown_device_gets_a_suggestion),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
