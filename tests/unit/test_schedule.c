#include <stdlib.h>

#include "common/base/memory.h"
#include "frontal/overruns.h"
#include "frontal/schedule.h"
#include "shm/histogram.h"
#include "tests/unit/support_definitions.h"

#define OFFSET (20000 * DAY + 123456)

static struct release next(struct schedule *schedule, int64_t *now)
{
    struct release release;
    *now = MAX(*now, schedule_deadline(schedule));
    assert_true(schedule_take(schedule, *now, &release));
    return release;
}

static void scans_fall_on_multiples_of_their_periods(void **state)
{
    static const int periods[] = {5, 10, 10, 15, 30}, expected[] = {6000, 3000, 3000, 2000, 1000};
    struct device devices[5];
    struct schedule *schedule = schedule_create(5, OFFSET);
    int counts[5] = {0};
    (void)state;
    for (size_t i = 0; i < 5; i++) {
        devices[i] = (struct device){.index = i, .period = periods[i] * MILLISECOND};
        schedule_add(schedule, &devices[i], devices[i].period, 0);
    }
    for (int64_t now = 0; schedule_deadline(schedule) <= 30 * SECOND;) {
        struct release release = next(schedule, &now);
        assert_true(release.time == now + OFFSET && release.time % release.device->period == 0);
        counts[release.device->index]++;
    }
    assert_memory_equal(counts, expected, sizeof counts);
    for (size_t i = 0; i < 5; i++)
        schedule_remove(schedule, &devices[i * 2 % 5]);
    assert_int_equal(schedule_deadline(schedule), NEVER);
    schedule_destroy(schedule);
}

static void a_delay_skips_and_counts_with_no_burst(void **state)
{
    struct device device = {.period = 100 * MILLISECOND};
    struct schedule *schedule = schedule_create(1, 0);
    int64_t now = 1050 * MILLISECOND;
    (void)state;
    schedule_add(schedule, &device, device.period, 0);
    struct release release = next(schedule, &now);
    assert_true(release.time == SECOND && release.skipped == 9);
    assert_false(schedule_take(schedule, now, &release));
    schedule_destroy(schedule);
}

static void a_new_period_holds_from_its_next_multiple(void **state)
{
    struct device device = {.period = SECOND}, stopped = {.period = SECOND};
    struct schedule *schedule = schedule_create(2, 0);
    int64_t now = 1010 * MILLISECOND;
    (void)state;
    schedule_add(schedule, &device, device.period, 0);
    assert_int_equal(next(schedule, &now).time, SECOND);
    schedule_change(schedule, &stopped, MILLISECOND, now);
    schedule_change(schedule, &device, 300 * MILLISECOND, now);
    assert_int_equal(next(schedule, &now).time, 1200 * MILLISECOND);
    assert_int_equal(next(schedule, &now).time, 1500 * MILLISECOND);
    schedule_change(schedule, &device, SECOND, now);
    struct release release = next(schedule, &now);
    assert_true(release.time == 2 * SECOND && release.skipped == 0);
    schedule_destroy(schedule);
}

static void a_slow_device_scans_at_once_and_keeps_its_pace_over_a_step(void **state)
{
    struct device device = {.period = MINUTE};
    struct schedule *schedule = schedule_create(1, DAY);
    int64_t now = 7 * SECOND;
    (void)state;
    schedule_add(schedule, &device, device.period, now);
    assert_true(next(schedule, &now).time == DAY + 7 * SECOND && now == 7 * SECOND);
    assert_true(next(schedule, &now).time == DAY + MINUTE);

    schedule_step(schedule, DAY - HOUR, now);
    assert_true(next(schedule, &now).time == DAY - HOUR + 2 * MINUTE && now == 2 * MINUTE);
    schedule_step(schedule, DAY + HOUR + SECOND, now);
    struct release release = next(schedule, &now);
    assert_true(release.time == DAY + HOUR + 3 * MINUTE && release.skipped == 0);
    schedule_destroy(schedule);
}

static void overruns_are_reported_ever_more_rarely_and_all_counted(void **state)
{
    struct overruns *overruns = overruns_create(1);
    uint64_t reports = 0, reported = 0, seconds = 3 * DAY / SECOND;
    (void)state;
    for (uint64_t second = 1; second <= 2 * seconds; second++) {
        uint64_t fresh =
            overruns_to_report(overruns, 0, MIN(second, seconds), (int64_t)second * SECOND);
        reports += fresh > 0;
        reported += fresh;
    }
    assert_in_range(reports, 10, 20);
    assert_int_equal(reported, seconds);
    free(overruns);
}

static void quantiles_are_never_understated(void **state)
{
    static struct shm_histogram histogram;
    (void)state;
    assert_int_equal(histogram_quantile(&histogram, 0.5), 0);
    for (int64_t i = 1; i <= 10000; i++)
        histogram_add(&histogram, i * MICROSECOND);
    assert_in_range(histogram_quantile(&histogram, 0.5), 5000, 5350);
    assert_in_range(histogram_quantile(&histogram, 0.99), 9900, 10000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(scans_fall_on_multiples_of_their_periods),
        cmocka_unit_test(a_delay_skips_and_counts_with_no_burst),
        cmocka_unit_test(a_new_period_holds_from_its_next_multiple),
        cmocka_unit_test(a_slow_device_scans_at_once_and_keeps_its_pace_over_a_step),
        cmocka_unit_test(overruns_are_reported_ever_more_rarely_and_all_counted),
        cmocka_unit_test(quantiles_are_never_understated),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
