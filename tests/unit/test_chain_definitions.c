#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "common/base/memory.h"
#include "tests/unit/support_chain.h"

/* One error, with a position, that holds these words. */
static void assert_refused(const char *devices, const char *words)
{
    char *errors;
    struct definitions *definitions = rig_load(devices, &errors);
    if (definitions || !strstr(errors, words) || !strstr(errors, ":3:") || strchr(errors, '\n')[1])
        fail_msg("%s\nshould say \"%s\", and says: %s", devices, words, errors);
    free(errors);
}

static void assert_all_refused(const char *before, const char *after, const char *const (*cases)[2],
                               size_t count)
{
    for (size_t i = 0; i < count; i++) {
        char devices[1024];
        snprintf(devices, sizeof devices,
                 "  d: {head: h, channels: {temp: {input: 0}, s: {input: 1, type: string, length: "
                 "1}, %s%s%s}\n"
                 "  other: {channels: {level: {parameter: 1}, back: {common: d.c}}}",
                 before, cases[i][0], after);
        assert_refused(devices, cases[i][1]);
    }
}

static void wrong_channels_are_refused_by_name(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"input: 0, law: type_kk", "did you mean 'type_k'"},
        {"input: 0, cold_junction: temp", "needs a 'law'"},
        {"input: 0, law: pt100, cold_junction: temp", "no cold junction"},
        {"input: 0, law: type_k, cold_junction: {}", "a 'channel', a 'default' or both"},
        {"input: 0, law: type_k, cold_junction: {channel: c}", "c -> c"},
        {"input: 0, smooth: {lambda: 2}", "at most 1"},
        {"input: 0, smooth: {max_deviation: 1}", "'lambda' is missing"},
        {"input: 0, resolution: 0", "a number above 0"},
        {"input: 0, sliding: -2%", "not negative"},
        {"input: 0, sliding: '0,5'", "with a point"},
        {"input: 0, thresholds: {above: 3}", "hot: {above: 350}"},
        {"input: 0, thresholds: {t: {confirm: 2}}", "needs 'above' or 'below'"},
        {"input: 0, thresholds: {t: {above: 1, below: 2}}", "both"},
        {"input: 0, thresholds: {t: {abov: 1}}", "did you mean 'above'"},
        {"input: 0, thresholds: {t: {above: 1, deadband: -1}}", "not negative"},
        {"input: 0, thresholds: {t: {above: 1, delay: 10}}", "a duration with a unit"},
        {"input: 0, thresholds: {t: {above: 1, priority: hihg}}", "did you mean 'high'"},
        {"input: 0, window: 3", "'window' does not apply to a measured channel"},
        {"input: 0, name: x", "use 'label'"},
        {"input: 0, formula: temp", "'input' does not apply to a formula channel"},
        {"parameter: 1, formula: temp", "'formula' does not apply to a parameter"},
        {"parameter: 11, limits: [0, 10]", "within its 'limits'"},
        {"integral: temp, smooth: 0.5", "does not apply to an integral"},
        {"integral: tmp", "did you mean 'temp'"},
        {"integral: other.level", "'common' channel"},
        {"integral: s", "s is a text"},
        {"mean: temp", "needs its 'window'"},
        {"mean: temp, window: 0", "from 1 to 100000"},
        {"maen: temp, window: 3", "did you mean 'mean'"},
        {"common: level", "a device and its channel"},
        {"common: othr.level", "did you mean 'other'"},
        {"common: other.levl", "did you mean 'level'"},
        {"common: d.temp", "another device's"},
        {"common: other.back", "cycle: c -> other.back -> c"},
        {"computed: true", "'routine' is missing"},
        {"computed: false", "needs true"},
        {"collectron: {current: temp, rho: 1, weight: 1}", "'charge' is missing"},
        {"collectron: {current: temp, charge: temp, rho: 1}", "'weight' or"},
        {"collectron: {current: temp, charge: temp, rho: 1, weight: 0}", "above 0"},
        {"collectron: {current: temp, charge: temp, rho: 1, weight: 1, geo: 1}", "'geo' does not"},
    };
    assert_all_refused("c: {", "}}", cases, COUNT_OF(cases));
}

static void wrong_formulas_are_refused_by_name(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"temp = 2", "assignment"},
        {"temp * 0,5", "'0,5' has a comma"},
        {"max(temp * 0,5, 1)", "'0,5'"},
        {"temp, 5", "a comma"},
        {"tmep + 1", "did you mean 'temp'"},
        {"sqr(temp)", "did you mean 'sqrt'"},
        {"1 < temp < 3", "two comparisons"},
        {"temp & 1", "write '&&'"},
        {"2 temp", "an operator"},
        {"temp * / 2", "a value is missing before '/ 2'"},
        {"temp +", "at the end"},
        {"", "at the end"},
        {"(temp", "not closed"},
        {"temp)", "has no '('"},
        {"temp ? 1", "go together"},
        {"temp : 1", "go together"},
        {"sin(1, 2)", "sin() has too many"},
        {"pow(1)", "pow() has too few"},
        {"bad(1 + 2)", "bad() takes"},
        {"1e999", "not a usable number"},
        {"- - temp", "add parentheses"},
        {"c + 1", "cycle: c -> c"},
    };
    assert_all_refused("c: {formula: '", "'}}", cases, COUNT_OF(cases));
}

static void wrong_device_keys_are_refused_by_name(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"alert: {period: 5}", "a duration with a unit"},
        {"routine: /proc/self/exe", "nothing to fill"},
        {"collectron_groups: {g: {weights: {temp: 1}, fm: 1, pf: 1}}", "'pt' is missing"},
        {"collectron_groups: {g: {weights: {tmp: 1}, fm: 1, pf: 1, pt: 1}}", "did you mean 'temp'"},
        {"collectron_groups: {g: {weights: [1], fm: 1, pf: 1, pt: 1}}", "with its weight"},
        {"collectron_groups: {g: {weights: {temp: 1}, fm: 1, pf: 1, pt: 1, fuel_flux: c}}",
         "repeated"},
        {"collectron_groups: {g: {weights: {g_fuel_flux: 1}, fm: 1, pf: 1, pt: 1}}", "cycle"},
    };
    assert_all_refused("c: {parameter: 1}}, ", "", cases, COUNT_OF(cases));
    assert_refused("  d: {routine: /none/x.so, channels: {c: {computed: true}}}",
                   "/none/x.so: No such file");
}

static void a_line_must_carry_the_alert_period(void **state)
{
    (void)state;
    char *errors;
    assert_null(
        rig_load("  d: {head: h, alert: {period: 2ms}, channels: {x: {input: 0}}}", &errors));
    assert_non_null(strstr(errors, "cannot carry its scans"));
    free(errors);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(wrong_channels_are_refused_by_name),
        cmocka_unit_test(wrong_formulas_are_refused_by_name),
        cmocka_unit_test(wrong_device_keys_are_refused_by_name),
        cmocka_unit_test(a_line_must_carry_the_alert_period),
    };
    return cmocka_run_group_tests(tests, NULL, rig_close);
}
