#include <string.h>

#include "common/base/buffer.h"
#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/lines/read_plan.h"
#include "tests/unit/support_definitions.h"

#define RACK "heads:\n  rack: {protocol: modbus-tcp, host: 127.0.0.1}\n"
#define DEVICE RACK "devices:\n  d:\n    head: rack\n"
#define CHANNELS DEVICE "    channels:\n"
#define CHANNEL(keys) CHANNELS "      c: {" keys "}\n" /* on line 7 */
#define HEAD(keys) "heads:\n  h: {" keys "}\n"
#define RTU "protocol: modbus-rtu, serial: /dev/none"
#define ASCII "heads:\n  a: {protocol: ascii-head, host: localhost}\ndevices:\n"

static void expect_refusal(const char *yaml, size_t size, const char *place, const char *words)
{
    const char *errors;
    assert_null(definitions_try(yaml, size, &errors));
    if (strncmp(errors, place, strlen(place)) != 0 || !strstr(errors, words) ||
        strchr(errors, '\n')[1])
        fail_msg("expected one error at %s with \"%s\", but got:\n%s", place, words, errors);
}

static void each_mistake_gives_one_error_at_its_place(void **state)
{
    static const struct {
        const char *yaml, *place, *words;
    } cases[] = {
        {CHANNEL("holding: 0, sacle: 2"), "F:7:23: error: channel d.c: ", "did you mean 'scale'?"},
        {CHANNEL("holdng: 0"), "F:7:11:", "did you mean 'holding'?"},
        {CHANNEL("holding:0"), "F:7:11:", "put a space after"},
        {CHANNEL("holding: 0, holding: 1"), "F:7:23:", "repeated"},
        {CHANNEL("holding: 0, input: 1"), "F:7:30:", "both give an address"},
        {CHANNEL("unit: V"), "F:7:7:", "an address is missing"},
        {CHANNEL("holding: 65536"), "F:7:20:", "past 65535"},
        {CHANNEL("holding: 65535, type: float32"), "F:7:20:", "past 65535"},
        {CHANNEL("modicon: 4001"), "F:7:20:", "five or six digits"},
        {CHANNEL("modicon: 20001"), "F:7:20:", "five or six digits"},
        {CHANNEL("holding: 0, type: flaot32"), "F:7:29:", "did you mean 'float32'?"},
        {CHANNEL("holding: 0, scale: 0,01"), "F:7:30:", "not '0,01'; write decimals with a point"},
        {CHANNEL("holding: 0, scale: 0"), "F:7:30:", "would hide every reading"},
        {CHANNEL("holding: 0, invalid: [0,5, 1,2]"), "F:7:33:", "ambiguous"},
        {CHANNEL("holding: 0, limits: [5, 1]"), "F:7:31:", "the low one first"},
        {CHANNEL("holding: 0, bit: 16"), "F:7:28:", "bits 0 to 15"},
        {CHANNEL("holding: 0, type: string"), "F:7:7:", "'length'"},
        {CHANNEL("coil: 0, type: int16"), "F:7:26:", "does not apply"},
        {CHANNEL("holding: 0, label: one, two"), "F:7:35:", "in quotes"},
        {CHANNEL("holding: 0, head: rakc"), "F:7:29:", "did you mean 'rack'?"},
        {CHANNEL("holding: 0, exponent: c2"), "F:7:33:", "not a channel"},
        {CHANNEL("holding: 0, exponent: e") "      e: {holding: 200}\n", "F:7:33:", "same request"},
        {CHANNELS "      a-b: {holding: 0}\n", "F:7:7:", "letters, digits and '_'"},
        {CHANNEL("holding: 0") "      c: {holding: 1}\n", "F:8:7:", "first at F:7"},
        {CHANNEL("holding: 0") "    period: 5\n", "F:8:13:", "with a unit"},
        {CHANNEL("holding: 0") "    period: 500us\n", "F:8:13:", "from 1ms to 1d"},
        {DEVICE, "F:4:3:", "no channels"},
        {"heads:\n\track: {}\n", "F:2:1:", "a tab is used to indent"},
        {"heads: *nothing\n", "F:1:8:", "names no anchor"},
        {"heads: &a {b: *a}\n", "F:1:15:", "its own anchor"},
        {RACK "---\n" RACK, "F:4:1:", "a second document"},
        {"", "F:1:1:", "nothing is defined"},
        {HEAD("host: a"), "F:2:3:", "'protocol' is missing"},
        {HEAD("protocol: modbus-tcp, host: 'a:502'"), "F:2:35:", "port under 'port'"},
        {HEAD("protocol: modbus-tcp, host: 127.0.0.010"), "F:2:35:", "leading zeros"},
        {HEAD(RTU ", baud: 14400"), "F:2:", "a standard rate"},
        {HEAD(RTU ", unit_id: 0"), "F:2:", "1 to 247"},
        {HEAD(RTU) "  i: {" RTU ", baud: 19200}\n", "F:3:3:", "two settings for the serial port"},
        {HEAD(RTU ", backup: h"), "F:2:", "its own backup"},
        {HEAD(RTU) "devices: {d: {head: h, period: 20ms, channels: {c: {input: 0}}}}\n",
         "F:2:3:", "cannot carry its scans"},
        {ASCII "  d: {head: a, channels: {c: {relay: 1}}}\n", "F:4:3:", "'number' is missing"},
        {ASCII "  d: &d {head: a, number: 1, channels: {c: {relay: 1}}}\n  e: *d\n",
         "F:5:3:", "already belongs to device d"},
    };
    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_refusal(cases[i].yaml, strlen(cases[i].yaml), cases[i].place, cases[i].words);
}

static void all_errors_come_in_one_run_in_file_order(void **state)
{
    static const char yaml[] = "devices:\n  d: {head: h, perod: 1s, channels: {c: {coil: x}}}\n"
                               "heads:\n  h: {protocol: modbus-tcp, host: a, port: 0}\n";
    const char *errors;
    (void)state;
    assert_null(definitions_try(yaml, strlen(yaml), &errors));
    assert_string_equal(
        errors, "F:2:16: error: device d: unknown key 'perod'; did you mean 'period'?\n"
                "F:2:48: error: channel d.c: 'coil' needs an address, such as 12 or 0x0C, not 'x'\n"
                "F:4:44: error: head h: 'port' needs a whole number from 1 to 65535, not '0'\n");
}

static void values_are_read_as_people_mean_them(void **state)
{
    struct definitions *all = definitions_from(
        "frontal: {retention: 30d}\n"
        "HEADS:\n  no: {Protocol: MODBUS-TCP, host: '[::1]', address_base: 1, ORDER: cdab}\n"
        "devices:\n  on:\n    head: no\n    period: 1.5S\n    archive: OFF\n    channels:\n"
        "      température: &t {holding: 0012, scale: 0.01, limits: [0,5]}\n"
        "      b: {<<: *t, holding: 0x0C, type: int16, invalid: 0x8000}\n"
        "      c: {modicon: 30001, law: TYPE_K}\n      d: {modicon: 465536}\n      e: {modicon: "
        "00017}\n");
    const struct channel *channels = all->devices[0].channels;
    (void)state;
    assert_int_equal(all->settings.retention.age, 30 * DAY);
    assert_string_equal(all->lines[0].name, "[::1]:502");
    assert_string_equal(all->devices[0].name, "on");
    assert_int_equal(all->devices[0].period, 1500 * MILLISECOND);
    assert_int_equal(all->devices[0].archive, ARCHIVE_OFF);
    assert_string_equal(channels[0].name, "température");
    assert_true(channels[0].address == 11 && channels[0].decimals == 2 && channels[0].high == 5);
    assert_true(channels[1].address == 11 && channels[1].scaled && channels[1].order == ORDER_CDAB);
    assert_true(channels[1].invalid[0].real == -32768);
    assert_true(channels[2].table == TABLE_INPUT && channels[2].address == 0);
    assert_true(channels[3].table == TABLE_HOLDING && channels[3].address == 65535);
    assert_true(channels[4].table == TABLE_COIL && channels[4].address == 16);
    definitions_destroy(all);
}

static void expect_degrees(const char *bytes, size_t size)
{
    const char *errors;
    struct definitions *all = definitions_try(bytes, size, &errors);
    assert_string_equal(errors, "");
    assert_string_equal(all->devices[0].channels[0].unit, "°C");
    definitions_destroy(all);
}

static void any_encoding_gives_the_same_result(void **state)
{
    static const char latin[] = CHANNEL("holding: 0, unit: \260C");
    static const char marked[] = "\xEF\xBB\xBF" CHANNEL("holding: 0, unit: °C");
    static const char mixed[] = CHANNEL("holding: 0, unit: °C") "# caf\351\n";
    struct buffer wide = {0};
    (void)state;
    expect_degrees(latin, strlen(latin));
    expect_degrees(marked, strlen(marked));
    expect_degrees(mixed, strlen(mixed));

    buffer_add(&wide, "\xFF\xFE", 2);
    for (const char *at = latin; *at; at++) {
        buffer_add(&wide, "\r", *at == '\n' ? 2 : 0);
        buffer_add(&wide, (char[]){*at, 0}, 2);
    }
    expect_degrees(wide.bytes, wide.length);
    buffer_free(&wide);
}

static void limits_are_refused_by_name(void **state)
{
    struct buffer yaml = {0};
    (void)state;
    buffer_add_text(&yaml, "a0: &a0 [x, x, x, x, x, x, x, x, x, x]\n");
    for (int i = 1; i < 12; i++)
        buffer_printf(&yaml, "a%d: &a%d [*a%d, *a%d, *a%d, *a%d, *a%d]\n", i, i, i - 1, i - 1,
                      i - 1, i - 1, i - 1);
    expect_refusal(yaml.bytes, yaml.length, "F:", "5 million nodes");

    yaml.length = 0;
    for (int i = 0; i < 65; i++)
        buffer_add_byte(&yaml, '[');
    expect_refusal(yaml.bytes, yaml.length, "F:1:65:", "64 levels");

    yaml.length = 0;
    buffer_add_text(&yaml, CHANNELS);
    for (int i = 0; i <= DEVICE_CHANNELS_MAX; i++)
        buffer_printf(&yaml, "      c%d: {holding: %d}\n", i, i);
    expect_refusal(yaml.bytes, yaml.length, "F:2007:7:", "2000 channels");

    yaml.length = 0;
    buffer_add_text(&yaml, "heads:\n");
    for (int i = 0; i <= LINES_MAX; i++)
        buffer_printf(&yaml, "  h%d: {protocol: modbus-tcp, host: a, port: %d}\n", i, i + 1);
    expect_refusal(yaml.bytes, yaml.length, "F:902:3:", "900 lines");
    buffer_free(&yaml);
}

static void expect_reads(const struct read_plan *plan, const char *expected)
{
    struct buffer reads = {0};
    for (size_t item = 0; item < plan->count;) {
        struct read read = read_plan_read(plan, item);
        buffer_printf(&reads, "%d:%d-%d ", read.table, read.span.first, read.span.end - 1);
        item = read.end_item;
    }
    assert_string_equal(buffer_text(&reads), expected);
    buffer_free(&reads);
}

static void neighbours_merge_and_a_refused_read_splits_at_its_hole(void **state)
{
    struct definitions *all = definitions_from(
        "heads: {h: {protocol: modbus-tcp, host: a, max_registers: 12}}\n"
        "devices: {d: {head: h, channels: {a: {holding: 10}, b: {holding: 0}, c: {holding: 1},\n"
        "  d: {holding: 11, type: int32}, e: {holding: 22}, f: {input: 1}}}}\n");
    size_t count;
    struct read_plan *plan = read_plan_create(&all->devices[0], &count);
    (void)state;
    expect_reads(plan, "3:0-10 3:11-12 3:22-22 4:1-1 ");

    struct read first = read_plan_read(plan, 0), alone = read_plan_read(plan, 3);
    assert_true(read_plan_split(plan, &first));
    assert_false(read_plan_split(plan, &alone));
    expect_reads(plan, "3:0-1 3:10-10 3:11-12 3:22-22 4:1-1 ");
    read_plan_restore(plan);
    expect_reads(plan, "3:0-10 3:11-12 3:22-22 4:1-1 ");
    read_plan_destroy(plan, count);
    definitions_destroy(all);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_mistake_gives_one_error_at_its_place),
        cmocka_unit_test(all_errors_come_in_one_run_in_file_order),
        cmocka_unit_test(values_are_read_as_people_mean_them),
        cmocka_unit_test(any_encoding_gives_the_same_result),
        cmocka_unit_test(limits_are_refused_by_name),
        cmocka_unit_test(neighbours_merge_and_a_refused_read_splits_at_its_hole),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
