#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <stdlib.h>
#include <sys/stat.h>

#include "common/base/memory.h"
#include "common/text/size.h"
#include "tests/unit/support_archive.h"

/* An archive on a virtual monotonic clock. */
struct run {
    const char *folder;
    struct archive *archive;
    struct retention retention;
    int64_t now;
    struct purge purge;
};

static void tidy(struct run *run)
{
    struct error error;
    if (!archive_pack(run->archive, NEVER, &error) ||
        !archive_retain(run->archive, &run->retention, run->now, NEVER, &run->purge, &error))
        fail_msg("%s", error.text);
}

static void pass(struct run *run, int hours)
{
    for (tidy(run); hours > 0; hours--) {
        run->now += HOUR;
        tidy(run);
    }
}

static void store(struct run *run, size_t count, uint64_t seq, int64_t time, size_t each)
{
    struct vector *vectors = sample_vectors(sample_layout(), count, seq, time);
    sample_store(run->archive, "oven", sample_layout(), vectors, count, each);
    free(vectors);
}

static size_t kept(const struct run *run)
{
    struct buffer got = {0};
    assert_int_equal(sample_read(run->folder, "oven", INT64_MIN, NEVER, &got), 0);
    size_t count = got.length / sample_layout()->vector_size;
    buffer_free(&got);
    return count;
}

static void restart(struct run *run, int64_t now)
{
    archive_close(run->archive, NEVER);
    run->archive = sample_open(run->folder);
    run->now = now;
}

static uint64_t last_seq(struct run *run)
{
    struct error error;
    return archive_last_seq(archive_stream(run->archive, "oven", sample_layout(), &error));
}

static void nothing_goes_unless_asked_but_age_is_counted(void **state)
{
    struct run run = {.folder = *state, .archive = sample_open(*state)};
    store(&run, 4096, 1, SAMPLE_START, 2048);
    pass(&run, 30);
    assert_int_equal(kept(&run), 4096);

    restart(&run, 0);
    run.retention.age = DAY;
    pass(&run, 1);
    assert_int_equal(kept(&run), 0);
    archive_close(run.archive, NEVER);
}

static void vectors_go_by_age_whatever_their_stamps(void **state)
{
    struct run run = {.folder = *state, .archive = sample_open(*state), .retention.age = DAY};
    store(&run, 3000, 1, SAMPLE_START + 3650 * DAY, 100);
    pass(&run, 12);
    store(&run, 50, 3001, 0, 10);
    pass(&run, 11);
    assert_int_equal(kept(&run), 3050);
    pass(&run, 6);
    assert_int_equal(kept(&run), 50);
    assert_int_equal(run.purge.vectors, 3000);
    assert_int_equal(run.purge.first_time, SAMPLE_START + 3650 * DAY);
    assert_int_equal(run.purge.last_time, SAMPLE_START + 3650 * DAY + 2999 * SECOND);
    assert_false(run.purge.for_size);

    restart(&run, 1000 * DAY);
    pass(&run, 6);
    assert_int_equal(kept(&run), 50);
    pass(&run, 6);
    assert_int_equal(kept(&run), 0);
    archive_close(run.archive, NEVER);
}

static void numbers_go_on_after_a_full_purge_and_damage(void **state)
{
    struct run run = {.folder = *state, .archive = sample_open(*state), .retention.age = HOUR};
    store(&run, 100, 1, SAMPLE_START, 10);
    pass(&run, 4);
    assert_int_equal(kept(&run), 0);
    assert_int_equal(scratch_sql(*state, "archive.db", "SELECT last_seq FROM spare_devices"), 100);

    archive_close(run.archive, NEVER);
    scratch_sql(*state, "archive.db", "UPDATE devices SET last_seq = 4");
    run.archive = sample_open(*state);
    assert_int_equal(last_seq(&run), 100);

    /* As after a crash, the spare lags. */
    store(&run, 20, 101, SAMPLE_START, 10);
    scratch_sql(*state, "archive.db", "DELETE FROM devices");
    struct run next = {.archive = sample_open(*state)};
    assert_int_equal(last_seq(&next), 120);
    archive_close(next.archive, 0);
    archive_close(run.archive, 0);
}

static void a_damaged_note_of_age_purges_nothing(void **state)
{
    struct run run = {.folder = *state, .archive = sample_open(*state), .retention.age = DAY};
    store(&run, 2048, 1, SAMPLE_START, 2048);
    pass(&run, 2);
    archive_close(run.archive, NEVER);
    scratch_sql(
        *state, "archive.db",
        "UPDATE ages SET clock = clock + (1 << 55) WHERE clock = (SELECT max(clock) FROM ages)");
    run.archive = sample_open(*state);
    pass(&run, 3);
    assert_int_equal(kept(&run), 2048);
    archive_close(run.archive, NEVER);
}

static void the_oldest_go_by_size_and_the_file_shrinks(void **state)
{
    struct run run = {.folder = *state, .archive = sample_open(*state)};
    store(&run, 400000, 1, SAMPLE_START, 2048);
    restart(&run, 0);
    struct stat file;
    assert_int_equal(stat(scratch_path(*state, "archive.db"), &file), 0);
    assert_true(file.st_size > 400000);

    run.retention.size = 250000;
    pass(&run, 1);
    assert_int_equal(stat(scratch_path(*state, "archive.db"), &file), 0);
    assert_in_range(file.st_size, 225000, 250000);
    assert_true(run.purge.for_size);
    assert_int_equal(run.purge.first_time, SAMPLE_START);
    assert_int_equal(run.purge.last_time, SAMPLE_START + (int64_t)(run.purge.vectors - 1) * SECOND);
    assert_int_equal(kept(&run), 400000 - run.purge.vectors);
    archive_close(run.archive, NEVER);
}

static void packing_comes_before_deleting(void **state)
{
    struct run run = {.folder = *state, .archive = sample_open(*state), .retention.size = 100000};
    store(&run, 2048, 1, SAMPLE_START, 2048);
    store(&run, 2000, 2049, SAMPLE_START + HOUR, 1);
    pass(&run, 2);
    assert_int_equal(scratch_sql(*state, "archive.db", "SELECT count(*) FROM recent"), 0);
    assert_int_equal(kept(&run), 4048);
    archive_close(run.archive, NEVER);
}

static void sizes_need_a_unit(void **state)
{
    (void)state;
    uint64_t size;
    assert_true(size_parse("1.5 GiB", &size) && size == 1610612736);
    assert_true(size_parse("20gb", &size) && size == 20000000000);
    static const char *const wrong[] = {"", "500", "GB", "-1GB", "1,5GB", "5G", "99999999TB"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_false(size_parse(wrong[i], &size));
    assert_string_equal(size_text(0).text, "0 B");
    assert_string_equal(size_text(1260000).text, "1.3 MB");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(nothing_goes_unless_asked_but_age_is_counted),
        SCRATCH_TEST(vectors_go_by_age_whatever_their_stamps),
        SCRATCH_TEST(numbers_go_on_after_a_full_purge_and_damage),
        SCRATCH_TEST(a_damaged_note_of_age_purges_nothing),
        SCRATCH_TEST(the_oldest_go_by_size_and_the_file_shrinks),
        SCRATCH_TEST(packing_comes_before_deleting),
        cmocka_unit_test(sizes_need_a_unit),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
