/* The parts of the archive's threads that need no thread. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <stdlib.h>
#include <string.h>

#include "common/archive/recall.h"
#include "common/base/memory.h"
#include "frontal/archiving/batch_queue.h"
#include "frontal/archiving/disk_watch.h"
#include "tests/unit/support_archive.h"

static struct archive_batch *batch_of(size_t count)
{
    struct archive_batch *batch = memory_new(1, 1000);
    batch->count = count;
    batch->size = 1000 - sizeof *batch;
    return batch;
}

static void the_queue_is_bounded_and_keeps_what_was_not_stored(void **state)
{
    (void)state;
    static struct batch_queue *queue; /* it lasts as long as the process */
    queue = batch_queue_create(3000);
    assert_null(batch_queue_peek(queue, 2000));
    for (size_t count = 1; count <= 4; count++)
        assert_int_equal(batch_queue_put(queue, batch_of(count)), count <= 3);

    const struct archive_batch *chain = batch_queue_peek(queue, 2000);
    assert_ptr_equal(batch_queue_peek(queue, 2000), chain);
    assert_false(batch_queue_put(queue, batch_of(5)));
    assert_int_equal(batch_queue_waiting(queue), 6);
    assert_int_equal(batch_queue_release(queue), 1 + 2);

    assert_true(batch_queue_put(queue, batch_of(6)));
    assert_int_equal(batch_queue_peek(queue, 2000)->count, 3);
    assert_int_equal(batch_queue_release(queue), 3 + 6);
    assert_int_equal(batch_queue_waiting(queue), 0);
}

static void keep_report(const char *code, const char *text, void *said)
{
    error_set(said, "%s[%s] %s", ((struct error *)said)->text, code, text);
}

static void expect_step(struct disk_watch *watch, const struct disk_state *disk, uint64_t lost,
                        int64_t now, const char *report)
{
    struct error said = {""};
    watch->report = keep_report;
    watch->context = &said;
    disk_watch_step(watch, disk, lost, now, now == DAY);
    if (*report)
        expect_error(&said, report);
    else
        assert_string_equal(said.text, "");
}

static void low_space_is_reported_once_each_way(void **state)
{
    (void)state;
    struct disk_watch watch = {0};
    struct disk_state disk = {.busy_since = NEVER};
    expect_step(&watch, &disk, 0, 0, "");
    disk.size = 500000000000;
    disk.free = 1000000000;
    expect_step(&watch, &disk, 0, 0, "");
    disk.free = 900000000;
    expect_step(&watch, &disk, 0, 0, "[low_space] only 900 MB free");
    disk.free = 1050000000;
    expect_step(&watch, &disk, 0, 0, "");
    expect_error(&watch.notice, "only");
    disk.free = 2000000000;
    expect_step(&watch, &disk, 0, 0, "[space_back] 2.0 GB");
    assert_string_equal(watch.notice.text, "");
}

static void every_loss_is_reported_without_a_flood(void **state)
{
    (void)state;
    struct disk_watch watch = {0};
    struct disk_state full = {.failure = {"full"}, .busy_since = NEVER},
                      well = {.busy_since = NEVER};
    expect_step(&watch, &full, 0, 0, "[archive_trouble] full");
    expect_step(&watch, &well, 0, 400 * MILLISECOND, "");
    expect_step(&watch, &full, 5, SECOND, "[archive_loss] 5 vectors");
    expect_step(&watch, &full, 8, MINUTE, "");
    expect_step(&watch, &full, 9, MINUTE + SECOND, "4 vectors could not be archived (9 since");
    expect_step(&watch, &well, 12, MINUTE + 2 * SECOND, "written again[archive_loss] 3 vectors");
    expect_step(&watch, &well, 13, DAY - SECOND, "[archive_loss] 1 vector ");
    expect_step(&watch, &well, 15, DAY, "[archive_loss] 2 vectors");
}

struct recalled {
    const struct layout *layout;
    struct vector *vectors; /* by number */
    size_t count;
};

static void keep_vector(size_t wish, const struct vector *vector, void *context)
{
    struct recalled *recalled = context;
    assert_int_equal(wish, 1);
    memcpy(vector_at(recalled->layout, recalled->vectors, vector->seq), vector,
           recalled->layout->vector_size);
    recalled->count++;
}

static void history_is_recalled_by_name_from_blocks_and_batches(void **state)
{
    const struct layout *old = sample_layout();
    struct column columns[] = {{.name = "new", .unit = "", .cell_count = 1},
                               {.name = "b", .unit = "", .cell_count = 1},
                               {.name = "a", .unit = "K", .cell_count = 1}};
    struct layout layout = {.columns = columns, .count = COUNT_OF(columns)};
    layout_place(&layout);

    /* The wall clock stepped back between the two. */
    struct error error, damage = {""};
    struct vector *first = sample_vectors(old, 7000, 1, SAMPLE_START);
    struct vector *second = sample_vectors(&layout, 10, 7011, SAMPLE_START - DAY);
    struct archive *archive = sample_open(*state);
    sample_store(archive, "kiln", old, first, 7000, 100);
    sample_store(archive, "oven", old, first, 7000, 100);
    assert_true(archive_pack(archive, NEVER, &error));
    sample_store(archive, "oven", &layout, second, 10, 3);

    const struct recall_wish wishes[] = {{"unknown", old, 1, 100}, {"oven", &layout, 4021, 7020}};
    struct recalled got = {&layout, vector_new(&layout, 7021), 0};
    assert_true(recall_vectors(*state, wishes, 2, keep_vector, &got, &damage, &error));
    assert_string_equal(damage.text, "");
    assert_int_equal(got.count, 2990);
    assert_memory_equal(vector_at(&layout, got.vectors, 7011), second, 10 * layout.vector_size);
    for (size_t seq = 4021; seq <= 7000; seq++) {
        const struct vector *vector = vector_at(&layout, got.vectors, seq);
        const uint8_t absent = mark_make(QUALITY_BAD, REASON_NOT_READ);
        assert_int_equal(vector->time, vector_at(old, first, seq - 1)->time);
        assert_int_equal(vector->cells[1].bits, vector_at(old, first, seq - 1)->cells[1].bits);
        assert_memory_equal(vector_marks(&layout, vector), ((uint8_t[]){absent, MARK_GOOD, absent}),
                            3);
    }
    archive_close(archive, 0);
    free(got.vectors);
    free(first);
    free(second);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_queue_is_bounded_and_keeps_what_was_not_stored),
        cmocka_unit_test(low_space_is_reported_once_each_way),
        cmocka_unit_test(every_loss_is_reported_without_a_flood),
        SCRATCH_TEST(history_is_recalled_by_name_from_blocks_and_batches),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
