#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmocka.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "tests/sim/signals/plant.h"

static const char site[] =
    "heads:\n"
    "  rack: {protocol: modbus-tcp, host: 127.0.0.1}\n"
    "devices:\n"
    "  oven:\n"
    "    head: rack\n"
    "    channels:\n"
    "      heat: {holding: 0, scale: 0.1, unit: '%'}\n"
    "      t1: {holding: 1, type: int16, scale: 0.1, unit: °C, limits: [600, 900]}\n"
    "      name: {holding: 2, type: string, length: 4}\n"
    "      fine: {holding: 6, type: int16, scale: 0.0001, unit: V}\n"
    "      door: {coil: 0}\n"
    "  meter:\n"
    "    head: rack\n"
    "    channels:\n"
    "      power: {input: 0, exponent: factor, unit: W}\n"
    "      factor: {input: 1, type: int16}\n";

enum {
    HEAT,
    T1,
    NAME,
    FINE,
    DOOR,
    POWER,
    FACTOR
};

static struct definitions *definitions;
static struct plant *plant;
static char errors[2048];

/* The path of a file that holds `text`, until the next call. */
static const char *file_of(const char *text)
{
    static char path[32];
    static int fd = -1;
    if (fd >= 0)
        close(fd);
    fd = memfd_create("yaml", 0);
    assert_int_equal(write(fd, text, strlen(text)), strlen(text));
    snprintf(path, sizeof path, "/dev/fd/%d", fd);
    return path;
}

static int load_site(void **state)
{
    (void)state;
    definitions = definitions_load(file_of(site), stderr);
    return definitions ? 0 : -1;
}

static int free_all(void **state)
{
    (void)state;
    if (plant)
        plant_destroy(plant);
    definitions_destroy(definitions);
    return 0;
}

static bool load(const char *text, uint64_t seed)
{
    if (plant)
        plant_destroy(plant);
    memset(errors, 0, sizeof errors);
    FILE *out = fmemopen(errors, sizeof errors - 1, "w");
    plant = plant_create(definitions, text ? file_of(text) : NULL, seed, out);
    fclose(out);
    return plant != NULL;
}

static double value_at(int64_t time, size_t index)
{
    plant_advance(plant, time);
    return plant_value(plant, index);
}

#define expect_near(value, wanted, margin) assert_true(fabs((value) - (wanted)) <= (margin))

static void constants_swings_and_counters(void **state)
{
    (void)state;
    assert_true(load("signals:\n"
                     "  oven.heat: {level: 50, swing: 10, cycle: 8s}\n"
                     "  oven.door: {level: 3, swing: 1, cycle: 4s, shape: square}\n"
                     "  oven.t1: 26.15\n"
                     "  oven.name: 0012\n"
                     "  meter.power: {level: 100, rate: 0.5}\n",
                     1));
    expect_near(value_at(SECOND, HEAT), 50 + 10 * sqrt(0.5), 1e-9);
    expect_near(value_at(2 * SECOND - 1, DOOR), 4, 0);
    expect_near(value_at(2 * SECOND, DOOR), 2, 0);
    expect_near(value_at(6 * SECOND, HEAT), 40, 1e-9);
    expect_near(value_at(HOUR, POWER), 1900, 0);
    expect_near(value_at(DAY, T1), 26.15, 0);
    assert_string_equal(plant_text(plant, NAME), "0012");
    assert_true(plant_states(plant, T1));
    assert_false(plant_states(plant, FINE));
}

static const char furnace[] =
    "signals:\n"
    "  oven.fine: {follow: oven.t1, lag: 20s, start: 0}\n"
    "  oven.t1: {follow: oven.heat, gain: 10, level: 20, lag: 10s, start: 20}\n"
    "  oven.heat: {follow: knob, gain: 2}\n"
    "  knob: 40\n";

static void lags_follow_the_step_response(void **state)
{
    (void)state;
    assert_true(load(furnace, 1));
    for (int t = 0; t <= 60; t += 5) {
        double fast = exp(-t / 10.0), slow = exp(-t / 20.0);
        expect_near(value_at(t * SECOND, T1), 820 - 800 * fast, 1e-6);
        expect_near(value_at(t * SECOND, FINE), 820 + 800 * fast - 1620 * slow, 0.3);
    }
    expect_near(value_at(300 * DAY, FINE), 820, 1e-6);
}

static void a_lag_does_not_depend_on_how_often_it_is_read(void **state)
{
    (void)state;
    assert_true(load(furnace, 1));
    double read_once = value_at(21 * SECOND, FINE);
    assert_true(load(furnace, 1));
    for (int64_t time = 0; time < 21 * SECOND; time += 7 * MILLISECOND)
        plant_advance(plant, time);
    expect_near(value_at(21 * SECOND, FINE), read_once, 0);
}

static void a_lag_starts_settled_by_default(void **state)
{
    (void)state;
    assert_true(load("signals:\n"
                     "  oven.heat: {follow: oven.t1, gain: 2, lag: 1h}\n"
                     "  oven.t1: {level: 700, lag: 1h}\n",
                     1));
    expect_near(value_at(0, HEAT), 1400, 0);
}

static void noise_has_its_deviation_and_its_seed(void **state)
{
    (void)state;
    static const char noisy[] = "signals:\n"
                                "  oven.t1: {level: 700, noise: 2}\n"
                                "  oven.heat: {follow: oven.t1}\n";
    enum {
        DRAWS = 10000
    };
    double sum = 0, squares = 0, last = 0;
    assert_true(load(noisy, 7));
    for (int i = 1; i <= DRAWS; i++) {
        last = value_at(i * SECOND, T1) - 700;
        sum += last;
        squares += last * last;
    }
    expect_near(sum / DRAWS, 0, 0.1);
    expect_near(sqrt(squares / DRAWS), 2, 0.1);
    expect_near(plant_value(plant, HEAT), 700, 0);

    assert_true(load(noisy, 7));
    expect_near(value_at(DRAWS * SECOND, T1) - 700, last, 0);
    assert_true(load(noisy, 8));
    assert_true(value_at(DRAWS * SECOND, T1) - 700 != last);
}

static void defaults_move_within_limits_and_types(void **state)
{
    (void)state;
    static const struct {
        size_t index;
        double low, high;
    } bounds[] = {
        {HEAT, 0, 100}, {T1, 600, 900}, {FINE, 0, 3.2767}, {DOOR, 0, 1}, {POWER, 1, 6553}};

    for (size_t i = 0; i < COUNT_OF(bounds); i++) {
        double least = INFINITY, most = -INFINITY;
        assert_true(load(NULL, 1));
        for (int t = 0; t < 60; t++) {
            double value = value_at(t * SECOND, bounds[i].index);
            least = fmin(least, value);
            most = fmax(most, value);
        }
        assert_true(bounds[i].low <= least && least < most && most <= bounds[i].high);
    }
    const struct device *meter = &definitions->devices[1];
    assert_int_equal(plant_index(plant, meter, meter->channels[0].exponent), FACTOR);
    expect_near(plant_value(plant, FACTOR), -1, 0);
    assert_string_equal(plant_text(plant, NAME), "name");
}

static void every_error_has_its_place(void **state)
{
    (void)state;
    assert_false(load("signals:\n"
                      "  oven.haet: 1\n"
                      "  oven.t1: {levle: 1, lag: 5}\n"
                      "  oven.t1: 2\n"
                      "  oven.name: {level: 1}\n"
                      "  oven.fine: {text: x, gain: 2}\n"
                      "  a: {follow: b}\n"
                      "  b: {follow: a}\n"
                      "  c: {follow: oven.dor}\n"
                      "  d: {follow: oven.name}\n"
                      "  t1: 5\n",
                      1));
    static const char *const wanted[][2] = {
        {":2:3: error:", "did you mean 'oven.heat'?"},
        {":3:13: error:", "did you mean 'level'?"},
        {":3:28: error:", "'lag' needs"},
        {":4:3: error:", "given twice"},
        {":5:22: error:", "takes only 'text'"},
        {":6:21: error:", "for a channel of type string"},
        {":6:30: error:", "without 'follow'"},
        {":7:15: error:", "following itself"},
        {":9:15: error:", "did you mean 'oven.door'?"},
        {":10:15: error:", "is text, not a number"},
        {":11:3: error:", "DEVICE.CHANNEL"},
    };
    for (size_t i = 0; i < COUNT_OF(wanted); i++) {
        const char *line = strstr(errors, wanted[i][0]);
        if (!line || !memmem(line, strcspn(line, "\n"), wanted[i][1], strlen(wanted[i][1])))
            fail_msg("no %s ... %s in:\n%s", wanted[i][0], wanted[i][1], errors);
    }
    assert_false(load("", 1));
    assert_non_null(strstr(errors, ":1:1: error: 'signals' is missing"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(constants_swings_and_counters),
        cmocka_unit_test(lags_follow_the_step_response),
        cmocka_unit_test(a_lag_does_not_depend_on_how_often_it_is_read),
        cmocka_unit_test(a_lag_starts_settled_by_default),
        cmocka_unit_test(noise_has_its_deviation_and_its_seed),
        cmocka_unit_test(defaults_move_within_limits_and_types),
        cmocka_unit_test(every_error_has_its_place),
    };
    return cmocka_run_group_tests(tests, load_site, free_all);
}
