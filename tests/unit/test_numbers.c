#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/text/duration.h"
#include "common/text/timestamp.h"
#include "tests/unit/support_archive.h"
#include "tests/unit/support_definitions.h"

static void numbers_print_with_the_fewest_digits(void **state)
{
    static const char *const texts[] = {"0",
                                        "-0",
                                        "26.15",
                                        "1000",
                                        "0.30000000000000004",
                                        "0.0000001",
                                        "1e-8",
                                        "1e+21",
                                        "1e+23",
                                        "5e-324",
                                        "1.7976931348623157e+308",
                                        "9007199254740992",
                                        "5.684341886080802e-14",
                                        "-inf"};
    char text[NUMBER_SIZE];
    (void)state;
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        assert_int_equal(number_print(text, strtod(texts[i], NULL)), strlen(texts[i]));
        assert_string_equal(text, texts[i]);
    }
    number_print_float(text, 230.1F);
    assert_string_equal(text, "230.1");
    number_print_signed(text, INT64_MIN);
    assert_string_equal(text, "-9223372036854775808");
}

/* The C library is the independent judge. */
static void check_shortest(double value, bool single)
{
    char text[NUMBER_SIZE], shorter[40], digits[NUMBER_SIZE];
    struct decimal decimal = single ? decimal_from_float((float)value) : decimal_from_double(value);
    single ? number_print_float(text, (float)value) : number_print(text, value);
    assert_true((single ? (double)strtof(text, NULL) : strtod(text, NULL)) == value);

    int count = (int)number_print_unsigned(digits, decimal.digits);
    snprintf(shorter, sizeof shorter, "%.*e", count - 2, value);
    assert_true(count == 1 ||
                (single ? (double)strtof(shorter, NULL) : strtod(shorter, NULL)) != value);
}

static void any_number_reads_back_and_no_shorter_one_does(void **state)
{
    uint64_t seed = 1;
    (void)state;
    for (int i = 0; i < 30000; i++) {
        double any = (union cell){.bits = sample_random(&seed)}.real;
        double usual =
            ldexp((double)(sample_random(&seed) >> 11), (int)(sample_random(&seed) % 90) - 85);
        if (isfinite(any))
            check_shortest(any, false);
        check_shortest(usual, false);
        check_shortest((double)(float)usual, true);
    }
    for (int power = -120; power < 120; power++) {
        check_shortest(ldexp(1, power), false);
        check_shortest(ldexp(1, power), true);
    }
}

static void scaling_gives_the_double_nearest_to_the_decimal_result(void **state)
{
    struct decimal hundredth = decimal_from_double(0.01), none = decimal_from_double(0);
    char exact[64];
    (void)state;
    for (int64_t raw = INT16_MIN; raw <= INT16_MAX; raw++) {
        snprintf(exact, sizeof exact, "%" PRId64 "e-2", raw - 27315);
        assert_true(decimal_scale(decimal_from_integer(raw), hundredth,
                                  decimal_from_double(-273.15)) == strtod(exact, NULL));
    }
    assert_true(decimal_scale(decimal_from_integer(INT64_MAX), hundredth, none) ==
                92233720368547758.07);
    assert_true(decimal_scale(decimal_from_float(230.1F), hundredth, none) == 2.301);
    assert_true(decimal_scale(decimal_from_double(1e300), hundredth, hundredth) == 1e298);
}

static void times_agree_with_the_c_library(void **state)
{
    uint64_t seed = 2;
    struct error error;
    (void)state;
    for (int i = 0; i < 5000; i++) {
        time_t seconds = (time_t)(sample_random(&seed) % 9000000000) - 2000000000;
        int64_t time = seconds * SECOND + 7 * MILLISECOND, parsed = 0;
        char expected[40];
        struct tm civil;
        strftime(expected, sizeof expected, "%Y-%m-%dT%H:%M:%S.007Z", gmtime_r(&seconds, &civil));
        assert_string_equal(timestamp_text(time).text, expected);
        assert_true(timestamp_parse(expected, 0, &parsed, &error));
        assert_int_equal(parsed, time);
    }
}

static void durations_read_back(void **state)
{
    static const char *const texts[] = {"250ms", "1.5s", "90s", "10min", "2h", "1d", "0s", "750us"};
    int64_t duration;
    (void)state;
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        assert_true(duration_parse(texts[i], &duration));
        assert_string_equal(duration_text(duration).text, texts[i]);
    }
    assert_false(duration_parse("10", &duration));
    assert_false(duration_parse("1m", &duration));
    assert_false(duration_parse("99999999d", &duration));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(numbers_print_with_the_fewest_digits),
        cmocka_unit_test(any_number_reads_back_and_no_shorter_one_does),
        cmocka_unit_test(scaling_gives_the_double_nearest_to_the_decimal_result),
        cmocka_unit_test(times_agree_with_the_c_library),
        cmocka_unit_test(durations_read_back),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
