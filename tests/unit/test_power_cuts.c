/* FRONTAL_POWER_CUTS sets how many. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/archive/upkeep/verify.h"
#include "common/base/memory.h"
#include "tests/unit/support_archive.h"
#include "tests/unit/support_power.h"

enum {
    DEVICES = 3,
    EACH_ROUND = 300,
    ROUNDS = 24,
    VECTORS = ROUNDS * EACH_ROUND,
    CUTS_A_FOLDER = 2, /* the second falls on a run that recovers from the first */
};

static const char *const devices[DEVICES] = {"oven", "kiln", "pump"};

/* What the writer was told before the cut. */
struct promises {
    uint64_t stored; /* each device's last number */
    bool purging;
    uint64_t syncs;
};

static void store_round(struct archive *archive, struct archive_stream **streams,
                        const struct vector *vectors, uint64_t done)
{
    struct error error;
    struct archive_batch *chain = NULL, **end = &chain;
    for (size_t i = 0; i < DEVICES; i++)
        for (*end = sample_encode(streams[i], sample_layout(),
                                  vector_at(sample_layout(), vectors, done), EACH_ROUND, 10);
             *end;)
            end = &(*end)->next;
    if (!archive_store(archive, chain, &error))
        _exit(1);
    sample_free(chain);
}

/* The life of an archive: creation, stores, packing, a clean stop, and then purges. */
static void write_on(const char *folder, const struct vector *vectors, struct promises *promises)
{
    struct error error;
    for (uint64_t done = 0, goal = VECTORS * 2 / 3; done < VECTORS; goal = VECTORS) {
        struct archive *archive = archive_open(folder, &error);
        struct archive_stream *streams[DEVICES];
        if (!archive)
            _exit(2);
        for (size_t i = 0; i < DEVICES; i++)
            streams[i] = archive_stream(archive, devices[i], sample_layout(), &error);
        for (done = archive_last_seq(streams[0]); done < goal; done += EACH_ROUND) {
            store_round(archive, streams, vectors, done);
            promises->stored = done + EACH_ROUND;

            struct purge purge = {0};
            struct retention retention = {.age = done >= VECTORS * 5 / 6 ? 2 * HOUR : 0};
            promises->purging |= retention.age > 0;
            if (!archive_pack(archive, NEVER, &error) ||
                !archive_retain(archive, &retention, (int64_t)done * 2 * SECOND, NEVER, &purge,
                                &error))
                _exit(3);
        }
        archive_close(archive, NEVER);
    }
}

/* False if the run ended before that sync. */
static bool cut(const char *folder, const struct vector *vectors, struct promises *promises,
                uint64_t nth, uint64_t seed)
{
    pid_t child = fork();
    if (child == 0) {
        power_cut_at(nth, seed);
        write_on(folder, vectors, promises);
        promises->syncs = power_syncs();
        _exit(0);
    }
    int status;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFEXITED(status));
    if (WEXITSTATUS(status) != 0 && WEXITSTATUS(status) != POWER_CUT_STATUS)
        fail_msg("seed %" PRIu64 ": the writer failed with %d", seed, WEXITSTATUS(status));
    return status != 0;
}

/* Returns the first number that the devices still have. */
static uint64_t expect_promises_kept(const char *folder, const struct vector *vectors,
                                     const struct promises *promises)
{
    const struct layout *layout = sample_layout();
    uint64_t first = 1;
    for (size_t i = 0; promises->stored > 0 && i < DEVICES; i++) {
        struct buffer got = {0};
        assert_int_equal(sample_read(folder, devices[i], INT64_MIN, NEVER, &got), 0);
        assert_true(got.length > 0);
        first = ((const struct vector *)buffer_text(&got))->seq;
        uint64_t last = first + got.length / layout->vector_size - 1;
        assert_true(first == 1 || promises->purging);
        assert_true(last >= promises->stored && last % EACH_ROUND == 0);
        assert_true(memcmp(buffer_text(&got), vector_at(layout, vectors, first - 1), got.length) ==
                    0);
        buffer_free(&got);
    }
    return first;
}

static void expect_sound(const char *folder)
{
    struct error error;
    struct verdict verdict = {0};
    struct archive *archive = sample_open(folder);
    assert_false(archive_take_damage(archive, &error));
    archive_close(archive, 0);
    assert_true(verify_folder(folder, &verdict, &error));
    if (verdict.fault_count > 0)
        fail_msg("%s", verdict.faults[0].text);
    verdict_free(&verdict);
}

static void nothing_stored_is_lost_in_a_power_cut(void **state)
{
    const char *wanted = getenv("FRONTAL_POWER_CUTS");
    uint64_t count = wanted ? strtoull(wanted, NULL, 10) : 30;
    struct vector *vectors = sample_vectors(sample_layout(), VECTORS, 1, SAMPLE_START);
    struct promises *promises =
        mmap(NULL, sizeof *promises, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);

    assert_false(cut(*state, vectors, promises, 0, 0));
    assert_true(expect_promises_kept(*state, vectors, promises) > 1);
    uint64_t syncs = promises->syncs;

    for (uint64_t round = 0, cuts = 0; cuts < count; round++) {
        void *folder;
        uint64_t seed = round;
        *promises = (struct promises){0};
        assert_int_equal(scratch_setup(&folder), 0);
        for (int i = 0; i < CUTS_A_FOLDER; i++) {
            uint64_t nth = 1 + sample_random(&seed) % (i == 0 ? syncs : syncs / 8);
            cuts += cut(folder, vectors, promises, nth, seed);
            expect_promises_kept(folder, vectors, promises);
        }
        expect_sound(folder);
        expect_promises_kept(folder, vectors, promises);
        assert_int_equal(scratch_teardown(&folder), 0);
    }
    munmap(promises, sizeof *promises);
    free(vectors);
}

int main(void)
{
    const struct CMUnitTest tests[] = {SCRATCH_TEST(nothing_stored_is_lost_in_a_power_cut)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
