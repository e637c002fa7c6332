#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/archive/journal_file.h"
#include "common/archive/saved_state.h"
#include "common/base/files.h"
#include "common/base/memory.h"
#include "tests/unit/support_archive.h"

enum {
    NOBODY = 65534
};

static void expect_refused_untouched(const char *folder, const char *cause)
{
    struct error error;
    struct buffer before = {0}, after = {0};
    assert_true(files_read(scratch_path(folder, "archive.db"), 1 << 20, &before, &error));
    assert_null(archive_open(folder, &error));
    expect_error(&error, scratch_path(folder, "archive.db"));
    expect_error(&error, cause);
    assert_true(files_read(scratch_path(folder, "archive.db"), 1 << 20, &after, &error));
    assert_int_equal(after.length, before.length);
    assert_memory_equal(after.bytes, before.bytes, before.length);
    buffer_free(&before);
    buffer_free(&after);
}

static void a_newer_format_is_refused_untouched(void **state)
{
    archive_close(sample_open(*state), NEVER);
    scratch_sql(*state, "archive.db", "PRAGMA user_version = 2");
    expect_refused_untouched(*state, "format version 2, newer");
}

static void foreign_files_are_refused_untouched(void **state)
{
    scratch_sql(*state, "archive.db", "CREATE TABLE recipes (name)");
    expect_refused_untouched(*state, "is not a Frontal archive");

    FILE *file = fopen(scratch_path(*state, "archive.db"), "w");
    assert_non_null(file);
    fputs("These are somebody's notes, and no database at all.\n", file);
    fclose(file);
    expect_refused_untouched(*state, "not a database");
}

static void an_interrupted_creation_is_finished(void **state)
{
    scratch_sql(*state, "archive.db", "PRAGMA journal_mode = WAL");
    archive_close(sample_open(*state), NEVER);
    assert_int_equal(scratch_sql(*state, "archive.db", "PRAGMA user_version"), 1);
}

/* Root is not bound by permissions, so it takes another's identity for a while. */
static void give_up_writing(const char *folder)
{
    glob_t found;
    glob(scratch_path(folder, "*"), 0, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++)
        chmod(found.gl_pathv[i], 0444);
    globfree(&found);
    chmod(folder, 0555);
    if (getuid() == 0 && seteuid(NOBODY) != 0)
        skip();
}

static int teardown(void **state)
{
    return seteuid(getuid()) || scratch_teardown(state);
}

static void reading_needs_no_right_to_write(void **state)
{
    struct error error;
    struct vector *vectors = sample_vectors(sample_layout(), 100, 1, SAMPLE_START);
    struct archive *archive = sample_open(*state);
    sample_store(archive, "oven", sample_layout(), vectors, 100, 4);
    archive_close(archive, NEVER);
    sample_expect(*state, "oven", sample_layout(), vectors, 100); /* must not remove the log */

    give_up_writing(*state);
    sample_expect(*state, "oven", sample_layout(), vectors, 100);
    assert_null(archive_open(*state, &error));
    expect_error(&error, "archive.db: Permission denied");
    assert_null(saved_state_open(*state, &error));
    expect_error(&error, "state.db: Permission denied");
    free(vectors);
}

static void expect_saved(struct saved_state *saved, const char *kind, const char *name,
                         const char *expected)
{
    struct error error;
    struct buffer value = {0};
    assert_true(saved_state_get(saved, kind, name, &value, &error));
    assert_string_equal(buffer_text(&value), expected);
    buffer_free(&value);
}

static void state_is_kept_replaced_and_forgotten(void **state)
{
    struct error error;
    const char *odd = "'); DROP TABLE state; --";
    struct saved_state *saved = saved_state_open(*state, &error);
    assert_true(saved_state_set(saved, "device", "oven", "running", &error));
    assert_true(saved_state_set(saved, "device", "oven", "stopped", &error));
    assert_true(saved_state_set(saved, "integral", "oven", "007.50", &error));
    assert_true(saved_state_set(saved, "device", odd, odd, &error));
    assert_true(saved_state_set(saved, "device", "kiln", "stopped", &error));
    assert_true(saved_state_set(saved, "device", "kiln", NULL, &error));
    saved_state_close(saved);

    saved = saved_state_open(*state, &error);
    expect_saved(saved, "device", "oven", "stopped");
    expect_saved(saved, "integral", "oven", "007.50");
    expect_saved(saved, "device", odd, odd);
    expect_saved(saved, "device", "kiln", "");
    saved_state_close(saved);
}

struct visits {
    int64_t count, last_id;
    const char *folder;
};

static void visit(const struct journal_entry *entry, void *context)
{
    struct visits *visits = context;
    assert_true(entry->id > visits->last_id);
    assert_int_equal(entry->time, -entry->id);
    assert_string_equal(entry->code, "start");
    assert_string_equal(entry->device, entry->id % 3 ? "" : "oven");
    assert_string_equal(entry->head, "plc");
    assert_string_equal(entry->user, "operator");
    assert_string_equal(entry->text, "it's \"on\"");
    /* Gives 1 if a reader is in its way. */
    if (visits->count++ == 0)
        assert_false(scratch_sql(visits->folder, "journal.db", "PRAGMA wal_checkpoint(TRUNCATE)"));
    visits->last_id = entry->id;
}

static void the_journal_is_read_in_order_from_a_cursor(void **state)
{
    struct error error;
    struct journal_entry entries[600];
    for (int i = 0; i < 600; i++)
        entries[i] = (struct journal_entry){.time = -(i + 1),
                                            .code = "start",
                                            .device = (i + 1) % 3 ? "" : "oven",
                                            .head = "plc",
                                            .user = "operator",
                                            .text = "it's \"on\""};
    assert_null(journal_file_open(*state, false, &error));
    expect_error(&error, "no journal in");
    struct journal_file *writer = journal_file_open(*state, true, &error);
    struct journal_file *reader = journal_file_open(*state, false, &error);

    struct visits all = {.folder = *state}, oven = all;
    int64_t after = 0;
    assert_true(journal_file_add(writer, entries, 512, &error));
    assert_true(journal_file_read(reader, NULL, &after, visit, &all, &error));
    assert_int_equal(all.count, 512);
    assert_true(journal_file_add(writer, entries + 512, 88, &error));
    assert_true(journal_file_read(reader, NULL, &after, visit, &all, &error));
    assert_int_equal(all.count, 600);
    assert_int_equal(after, 600);

    after = 0;
    assert_true(journal_file_read(reader, "oven", &after, visit, &oven, &error));
    assert_int_equal(oven.count, 200);
    assert_false(journal_file_add(reader, entries, 1, &error));
    journal_file_close(reader);
    journal_file_close(writer);
}

#define TEST(name) cmocka_unit_test_setup_teardown(name, scratch_setup, teardown)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_newer_format_is_refused_untouched),
        TEST(foreign_files_are_refused_untouched),
        TEST(an_interrupted_creation_is_finished),
        TEST(reading_needs_no_right_to_write),
        TEST(state_is_kept_replaced_and_forgotten),
        TEST(the_journal_is_read_in_order_from_a_cursor),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
