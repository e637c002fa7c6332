#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "tests/unit/support_chain.h"

#define X "x: {input: 0}, "
#define XY X "y: {input: 1, limits: [0, 100]}, "
#define PLAYS(scans, expected) assert_string_equal(rig_play(rig, scans), expected)

static void assert_near(const struct rig *rig, size_t channel, double expected)
{
    double value = rig->vector->cells[channel].real;
    if (!(fabs(value - expected) <= 1e-14 * fabs(expected)))
        fail_msg("channel %zu is %.17g, not %.17g", channel, value, expected);
}

static void cold_junction_is_added_before_the_law(void **state)
{
    (void)state;
    struct rig *rig = rig_open(
        "t: {input: 0, scale: 0.001, law: nico, cold_junction: {channel: cj, default: 20}}, "
        "cj: {input: 1, limits: [0, 50]}, copy: {formula: t, resolution: 0.01}",
        "",
        "laws: {nico: {inverse: {a: 0.061, b: -0.035}, polynomial: [{from: 0, to: 8.59008, "
        "coefficients: [0.005216816, -0.2284713, 17.04495, 0.08746379]}]}}");
    PLAYS("4000,25", "87.64");
    assert_near(rig, 0, 87.64131356487958);
    PLAYS("4000,-", "83.05?");
    assert_near(rig, 0, 83.05045224059411);
    PLAYS("9000,25 -,25", "- -");

    rig = rig_open(X "t: {input: 1, law: type_k, cold_junction: x, resolution: 0.01}", "", "");
    PLAYS("25,0 -,0", "25 -");
}

static void a_devices_own_law_comes_first(void **state)
{
    (void)state;
    struct rig *rig = rig_open("x: {input: 0, law: k}", "laws: {k: {table: [[0, 0], [1, 2]]}}",
                               "laws: {k: {table: [[0, 0], [1, 8]]}}");
    PLAYS("0.5 2", "1 -");
}

static void smoothing_skips_bad_samples_and_restarts(void **state)
{
    (void)state;
    struct rig *rig = rig_open("x: {input: 0, smooth: {lambda: 0.25, max_deviation: 10%}}", "", "");
    PLAYS("- 100 108 - 110 200 220", "- 100 102 - 104 200 205");
    chain_restart(rig->chain);
    PLAYS("210", "210");
}

static void resolution_rounds_only_what_is_published(void **state)
{
    (void)state;
    struct rig *rig = rig_open("x: {input: 0, resolution: 0.1}", "", "");
    PLAYS("0.31 -0.04 0.66 1e300", "0.3 0 0.7 1e+300");
    rig = rig_open("x: {input: 0, resolution: 5}, f: {formula: x}", "", "");
    PLAYS("13", "13");
    assert_near(rig, 0, 15);
}

static void a_mean_takes_the_last_good_values(void **state)
{
    (void)state;
    struct rig *rig = rig_open("x: {input: 0}, m: {mean: x, window: 3}", "", "");
    PLAYS("3 5 - 10 3 2 1 0", "3 4 - 6 6 5 2 1");
    rig_play(rig, "1e30 1 2");
    PLAYS("3", "2");
    rig = rig_open("x: {input: 0, limits: [0, 9]}, m: {mean: x, window: 2}", "", "");
    PLAYS("2 10 2 4", "2 6? 6? 3");
}

static void an_integral_adds_nothing_across_a_gap(void **state)
{
    (void)state;
    struct error error;
    struct rig *rig = rig_open(X "q: {integral: x, factor: 0.5, initial: 10}", "", "");
    PLAYS("- 2 6 2", "- 10 12 14");
    rig->time += HOUR;
    chain_restart(rig->chain);
    PLAYS("4 4 - - 8 8", "14[integral_resumed] 16 -[integral_gap] - 16?[integral_gap_end] 20?");
    assert_true(chain_accept(rig->chain, 1, &error));
    PLAYS("8 -", "24 -[integral_gap]");
    assert_true(chain_set(rig->chain, 1, 100, &error));
    PLAYS("2 2", "100[integral_gap_end] 101");

    rig_fill(rig->chain, "2");
    chain_begin(rig->chain, rig->time + HOUR, rig->time);
    rig->vector = chain_finish(rig->chain, NULL, REASON_NONE);
    assert_string_equal(rig_describe(rig), "102");
}

static void what_is_kept_comes_back_through_its_text(void **state)
{
    (void)state;
    static const char channels[] = X "p: {parameter: 2, limits: [0, 9], sliding: 1}, "
                                     "q: {integral: x}, f: {formula: p + q}";
    static const char *const expected[] = {"", "parameter 4 sliding-off", "integral 0.5 suspect"};
    struct rig *rig = rig_open(channels, "", "");
    struct error error;
    char text[KEPT_TEXT_SIZE];
    assert_int_equal(chain_save(rig->chain, 1).kind, CHANNEL_MEASURED);
    assert_false(chain_set(rig->chain, 1, 10, &error));
    assert_false(chain_set(rig->chain, 2, NAN, &error));
    assert_false(chain_set(rig->chain, 0, 1, &error));
    assert_false(chain_accept(rig->chain, 1, &error));
    assert_true(chain_set(rig->chain, 1, 4, &error));
    assert_true(chain_switch(rig->chain, 1, THRESHOLDS_SLIDING, false, &error));
    PLAYS("0 1 -", "4 4.5 -[integral_gap]");

    struct kept kept[3];
    for (size_t i = 1; i < 3; i++) {
        struct kept saved = chain_save(rig->chain, i);
        kept_print(&saved, text);
        assert_string_equal(text, expected[i]);
        assert_true(kept_parse(text, &kept[i]) && kept_equal(&saved, &kept[i]));
    }
    assert_false(kept_parse("integral nan", &kept[0]));
    rig = rig_open(channels, "", "");
    chain_restore(rig->chain, 1, &kept[2]);
    assert_int_equal(chain_save(rig->chain, 1).kind, CHANNEL_MEASURED);
    chain_restore(rig->chain, 1, &kept[1]);
    chain_restore(rig->chain, 2, &kept[2]);
    PLAYS("1 1", "4.5?[integral_resumed] 5.5?");
}

static void formulas_compute_and_carry_quality(void **state)
{
    (void)state;
    static const char *const cases[][3] = {
        {"x > 300 ? (x + y) / 2 : 0", "310,10 300,10 -,1 1,- 310,110", "160 0 - - 210?"},
        {"(x - 32) / 1.8", "98.6", "36.99999999999999"},
        {"1 / x + sqrt(y)", "0,1 1,-1 4,4", "- - 2.25"},
        {"!x + 2 * !(y != 3)", "0,3 5,3 0,1", "3 2 1"},
        {"!x && y", "0,1 1,0 0,0", "1 0 0"},
        {"!!x + !-y + !max(x, !y)", "5,0 0,1", "2 1"},
        {"!bad(x) && x < 2", "1,0 3,0 -,0", "1 0 0"},
        {"x > 2 ? 2 : x > 1 ? 1 : -1", "3 2 1", "2 1 -1"},
        {"0.5 && x || y >= 2", "0.1,0 0,2 0,0", "1 1 0"},
        {"bad(x) ? y : x", "-,7 1,7 -,-", "7 1 -"},
        {"max(sqrt(x), 1) + MIN(y, 2, 3)", "-1,1 9,5", "- 5"},
        {"-x^2 + 2^-1 * -y", "3,2", "-10"},
        {"débit * 0x10 + 012 + 2b", "0,0", "49"},
        {"floor(x) + ceil(x) + round(x) + mod(7, 4) + pow(2, 3) + hypot(3, 4)", "1.5,0", "21"},
        {"pi", "0,0", "3.141592653589793"},
        {"log(_e) + ln(1) + log10(100) + abs (-1)", "0,0", "4"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        char channels[256];
        snprintf(channels, sizeof channels,
                 XY "débit: {formula: 2b - 3}, 2b: {parameter: 5}, f: {formula: '%s'}",
                 cases[i][0]);
        struct rig *rig = rig_open(channels, "", "");
        PLAYS(cases[i][1], cases[i][2]);
    }
}

/* The values were worked out in exact fractions. */
static void collectrons_and_their_groups(void **state)
{
    (void)state;
    static const double expected[] = {15782641722956.186, 25865120204742.848, 23344500584296.18,
                                      21010050525866.562, 42.02010105173313,  46.222111156906436};
    struct rig *rig = rig_open(
        XY "f1: {collectron: {current: x, charge: y, rho: 0.05, weight: 0.25}}, "
           "f2: {collectron: {current: x, charge: y, rho: 0.05, geo: 0.8, gamma: 1e-8}}",
        "collectron_groups: {a: &a {weights: {f1: 0.25, f2: 0.75}, fm: 0.9, pf: 2e-12, pt: 1.1}, "
        "b: {<<: *a, pt: 5, pt_absolute: true, mean_flux: flux, total_power: {name: p, resolution: "
        "0.001}}}",
        "");
    PLAYS("2e-7,1.5", "47.02");
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        assert_near(rig, 2 + i, expected[i]);
    const struct layout *layout = &rig->definitions->devices[0].layout;
    assert_int_equal(layout_find(layout, "a_fuel_flux"), 5);
    assert_int_equal(layout_find(layout, "flux"), 8);
    assert_int_equal(layout_find(layout, "p"), 11);
    PLAYS("-,1.5 2e-7,- 2e-7,70", "- - -");
}

static const struct chain *other_chain(void *context, const struct device *device)
{
    (void)device;
    return context;
}

static void a_common_channel_follows_its_producer(void **state)
{
    (void)state;
    struct rig *rig = rig_open("c: {common: e.n}", "",
                               "  e: {head: h, channels: {n: {input: 0, type: int64, unit: Wh}}}");
    assert_string_equal(rig->definitions->devices[0].layout.columns[0].unit, "Wh");
    PLAYS("7 -", "7 -");
    chain_link(rig->chain, (struct chain_links){.chain_of = other_chain, .context = rig->other});
    PLAYS("7", "-");
    *chain_readings(rig->other) =
        (struct reading){.raw.integer = 9007199254740993, .kind = VALUE_SIGNED};
    chain_run(rig->other, rig->time);
    PLAYS("- - - -", "9007199254740993 9007199254740993 9007199254740993 -");
    rig_fill(rig->other, "5");
    chain_run(rig->other, rig->time);
    PLAYS("-", "5");
    rig_fill(rig->other, "6");
    chain_begin(rig->other, rig->time, rig->time);
    chain_stop(rig->other);
    chain_finish(rig->other, NULL, REASON_NONE);
    PLAYS("-", "-");
}

static const char *with_routine(struct rig *rig, const char *readings, bool crashes)
{
    double values[4];
    rig_fill(rig->chain, readings);
    chain_begin(rig->chain, 0, 0);
    chain_routine_input(rig->chain, values);
    assert_true(isnan(values[2]) && isnan(values[3]));
    values[2] = (double)(float)(values[0] / 10);
    values[0] = values[3] = 99;
    rig->vector = chain_finish(rig->chain, crashes ? NULL : values, REASON_ROUTINE_CRASHED);
    return rig_describe(rig);
}

static void only_computed_channels_come_back_from_a_routine(void **state)
{
    (void)state;
    struct rig *rig =
        rig_open(XY "c: {computed: true}, f: {formula: c * x}", "routine: /proc/self/exe", "");
    assert_string_equal(with_routine(rig, "1,1", false), "0.1");
    assert_string_equal(with_routine(rig, "1,-", false), "0.1?");
    assert_string_equal(with_routine(rig, "-,1", false), "-");
    assert_string_equal(with_routine(rig, "3,1", true), "-");
    assert_near(rig, 0, 3);
    assert_int_equal(rig->vector->seq, 4);

    rig = rig_open(XY "c: {computed: [x]}, f: {formula: c}", "routine: /proc/self/exe", "");
    assert_string_equal(with_routine(rig, "1,-", false), "0.1");
}

static void a_recording_gives_any_number_to_any_type(void **state)
{
    (void)state;
    struct rig *rig = rig_open("x: {input: 0, type: int64}", "", "");
    PLAYS("-3 1.5 1e19", "-3 2? -");
    rig = rig_open("x: {input: 0, type: uint64}", "", "");
    PLAYS("-3 1e19", "- 10000000000000000000");
    rig = rig_open("x: {input: 0, type: float32, invalid: 0x7F7FFFFF}", "", "");
    PLAYS("0.1 3.4028235e38", "0.1 -");
}

static void a_threshold_needs_its_scans_in_a_row_and_its_deadband(void **state)
{
    (void)state;
    struct rig *rig =
        rig_open("x: {input: 0, thresholds: {hot: {above: 350, confirm: 2, deadband: 5}}}",
                 "archive: 1h", "");
    rig->shows_archive = true;
    PLAYS("350 350 351 350 351 - 351 352", "350* 350 351 350 351 - 351 352*[threshold]");
    size_t count;
    char text[200];
    chain_event_text(chain_events(rig->chain, &count), text, sizeof text);
    assert_string_equal(text, "d.x crosses its threshold hot: 352 is above 350");
    PLAYS("346 - 345 351", "346 - 345*[threshold_end] 351");

    rig = rig_open("x: {input: 0, thresholds: {hot: {above: 0.3, deadband: 0.1}}}", "", "");
    PLAYS("0.4 0.2", "0.4[threshold] 0.2[threshold_end]");
    rig = rig_open("x: {input: 0, thresholds: {cold: {below: 20, delay: 2s}}}", "", "");
    PLAYS("19 19 20 19 19 19 20", "19 19 20 19 19 19[threshold] 20[threshold_end]");
}

static void a_float_is_judged_as_it_is_shown(void **state)
{
    (void)state;
    struct rig *rig =
        rig_open("x: {input: 0, type: float32, thresholds: {t: {above: 0.1}}}", "", "");
    *chain_readings(rig->chain) = (struct reading){.raw.real = (double)0.1F, .kind = VALUE_FLOAT32};
    rig->vector = chain_run(rig->chain, 0);
    assert_string_equal(rig_describe(rig), "0.1");
}

static void alert_periods_last_while_any_threshold_is_crossed(void **state)
{
    (void)state;
    struct error error;
    struct rig *rig = rig_open("x: {input: 0, thresholds: {a: {above: 1}, b: {above: 2}}}",
                               "archive: off, alert: {period: 100ms, archive: 2s}", "");
    rig->shows_archive = true;
    PLAYS("0 0 3 3 3 2", "0* 0 3*[threshold][threshold][alert] 3 3* 2*[threshold_end]");
    assert_int_equal(chain_period(rig->chain), 100 * MILLISECOND);
    assert_false(chain_switch(rig->chain, 0, THRESHOLDS_SLIDING, false, &error));
    assert_true(chain_switch(rig->chain, CHAIN_EVERY_CHANNEL, THRESHOLDS_FIXED, false, &error));
    PLAYS("2 3 - - -", "2*[threshold_end][alert_end] 3 - - -");
    assert_int_equal(chain_period(rig->chain), SECOND);
    assert_true(chain_switch(rig->chain, 0, THRESHOLDS_FIXED, true, &error));
    PLAYS("2", "2*[threshold][alert]");
}

static void a_sliding_band_follows_the_value(void **state)
{
    (void)state;
    struct error error;
    struct rig *rig = rig_open("x: {input: 0, sliding: 0.1}", "archive: 1h", "");
    rig->shows_archive = true;
    PLAYS("1 1.1 0.9 1.15 - 1.2 1", "1* 1.1 0.9 1.15* - 1.2 1*");
    assert_true(chain_switch(rig->chain, 0, THRESHOLDS_SLIDING, false, &error));
    PLAYS("5 9", "5 9");
    rig = rig_open("x: {input: 0, sliding: 2%}", "archive: 1h", "");
    rig->shows_archive = true;
    PLAYS("-100 -102 -103 -105", "-100* -102 -103* -105");
}

static bool head_is_down(void *context, const struct head *head)
{
    return head && *(bool *)context;
}

static void a_blind_threshold_raises_an_alarm_unless_its_head_has(void **state)
{
    (void)state;
    bool down = false;
    struct rig *rig = rig_open(X "f: {formula: x, thresholds: {t: {above: 5}}}", "", "");
    chain_link(rig->chain, (struct chain_links){.head_has_alarm = head_is_down, .context = &down});
    PLAYS("- - 1 - - - - 1", "- - 1 - - -[channel_bad] - 1[channel_bad_end]");
    down = true;
    PLAYS("- - - - 1", "- - - - 1");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(cold_junction_is_added_before_the_law),
        cmocka_unit_test(a_devices_own_law_comes_first),
        cmocka_unit_test(smoothing_skips_bad_samples_and_restarts),
        cmocka_unit_test(resolution_rounds_only_what_is_published),
        cmocka_unit_test(a_mean_takes_the_last_good_values),
        cmocka_unit_test(an_integral_adds_nothing_across_a_gap),
        cmocka_unit_test(what_is_kept_comes_back_through_its_text),
        cmocka_unit_test(formulas_compute_and_carry_quality),
        cmocka_unit_test(collectrons_and_their_groups),
        cmocka_unit_test(a_common_channel_follows_its_producer),
        cmocka_unit_test(only_computed_channels_come_back_from_a_routine),
        cmocka_unit_test(a_recording_gives_any_number_to_any_type),
        cmocka_unit_test(a_threshold_needs_its_scans_in_a_row_and_its_deadband),
        cmocka_unit_test(a_float_is_judged_as_it_is_shown),
        cmocka_unit_test(alert_periods_last_while_any_threshold_is_crossed),
        cmocka_unit_test(a_sliding_band_follows_the_value),
        cmocka_unit_test(a_blind_threshold_raises_an_alarm_unless_its_head_has),
    };
    return cmocka_run_group_tests(tests, NULL, rig_close);
}
