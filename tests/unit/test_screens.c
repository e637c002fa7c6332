/* The console's logic that needs no terminal. */
#include <locale.h>
#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>

#include <cmocka.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/text/text.h"
#include "hmi/screens/devices/history.h"
#include "hmi/screens/format.h"
#include "hmi/screens/widgets/spelling.h"

#define START (20000 * DAY)

static struct column column = {.name = "t", .kind = VALUE_REAL, .cell_count = 1};
static struct layout layout = {.columns = &column, .count = 1};

/* NaN is a failed read. */
static struct vector *vector_of(int64_t time, double value)
{
    layout_place(&layout);
    struct vector *vector = vector_new(&layout, 1);
    vector->time = time;
    vector->cells[0].real = value;
    if (isnan(value))
        vector_degrade(&layout, vector, QUALITY_BAD, REASON_TIMEOUT);
    return vector;
}

static void add(struct history *history, int64_t time, double value)
{
    struct vector *vector = vector_of(START + time, value);
    history_add(history, vector);
    free(vector);
}

static struct history *history_of(int64_t period)
{
    layout_place(&layout);
    return history_create(&layout, period);
}

/* `expected` has each step's highest value as a digit, or a space for a gap. */
static void assert_steps(const struct history *history, int64_t now, const char *expected)
{
    struct extent extents[HISTORY_STEPS];
    char seen[HISTORY_STEPS + 1] = "";
    int count = text_width(expected);
    history_extents(history, 0, START + now, extents, count);
    for (int i = 0; i < count; i++)
        seen[i] = (char)(extents[i].low <= extents[i].high ? '0' + (int)extents[i].high : ' ');
    assert_string_equal(seen, expected);
}

static void peaks_and_failed_reads_survive_in_their_step(void **state)
{
    (void)state;
    struct history *history = history_of(100 * MILLISECOND);
    assert_steps(history, 0, "   ");
    for (int i = 0; i < 50; i++)
        add(history, i * 100 * MILLISECOND, i == 13 ? 9 : i == 34 ? NAN : 1);
    assert_steps(history, 5 * SECOND, " 191 1");
    history_destroy(history);
}

static void a_stop_is_a_gap_however_long(void **state)
{
    (void)state;
    struct history *history = history_of(MINUTE);
    add(history, 0, 1);
    assert_steps(history, MINUTE, "  1");
    assert_steps(history, 3 * MINUTE, "1  ");
    add(history, 3 * MINUTE, 2);
    assert_steps(history, 3 * MINUTE, "1  2");
    add(history, (HISTORY_STEPS + 4) * MINUTE, 3);
    assert_steps(history, 0, "     3");
    history_destroy(history);
}

static void jitter_makes_no_gap_and_a_clock_set_back_starts_again(void **state)
{
    (void)state;
    struct history *history = history_of(10 * SECOND);
    for (int i = 0; i < 5; i++)
        add(history, i * 10 * SECOND + (i % 2 ? -MILLISECOND : MILLISECOND), i);
    assert_steps(history, 40 * SECOND, "01234");
    add(history, -HOUR, 7);
    assert_steps(history, -HOUR, "    7");
    history_destroy(history);
}

static void only_a_good_value_is_the_last_good_one(void **state)
{
    (void)state;
    struct history *history = history_of(SECOND);
    struct vector *suspect = vector_of(START + 2 * SECOND, 6);
    int64_t time;
    add(history, 0, NAN);
    assert_null(history_last_good(history, 0, &time));

    add(history, SECOND, 5);
    vector_degrade(&layout, suspect, QUALITY_SUSPECT, REASON_LIMITS);
    history_add(history, suspect);
    add(history, 3 * SECOND, NAN);
    assert_string_equal(format_value(&layout, history_last_good(history, 0, &time), 0, -1).text,
                        "5");
    assert_int_equal(time, START + SECOND);
    free(suspect);
    history_destroy(history);
}

static void values_have_their_decimals(void **state)
{
    (void)state;
    static const struct {
        double value;
        int decimals;
        const char *text;
    } cases[] = {
        {26.1, 2, "26.10"},   {26.16, 1, "26.2"}, {-0.004, 2, "0.00"},
        {-0.006, 2, "-0.01"}, {-0.5, 0, "0"},     {0.125, -1, "0.125"},
        {NAN, 2, "---"},      {NAN, -1, "---"},   {1e20, 3, "100000000000000000000"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct vector *vector = vector_of(0, cases[i].value);
        assert_string_equal(format_value(&layout, vector, 0, cases[i].decimals).text,
                            cases[i].text);
        free(vector);
    }
}

static void ages_are_whole(void **state)
{
    (void)state;
    assert_string_equal(format_age(-HOUR).text, "<1s");
    assert_string_equal(format_age(1999 * MILLISECOND).text, "1s");
    assert_string_equal(format_age(119 * SECOND).text, "119s");
    assert_string_equal(format_age(179 * SECOND).text, "2min");
    assert_string_equal(format_age(80 * HOUR).text, "3d");
}

static void no_character_is_spelt_with_a_control(void **state)
{
    (void)state;
    static const char *const locales[] = {"C.UTF-8", "C"};
    for (size_t i = 0; i < COUNT_OF(locales); i++) {
        assert_non_null(setlocale(LC_CTYPE, locales[i]));
        for (uint32_t character = 1; character <= 0x10FFFF; character++) {
            struct spelling spelling = spelling_of(character);
            assert_int_equal(wcswidth(spelling.text, COUNT_OF(spelling.text)), spelling.width);
            assert_false(spelling.text[0] && text_is_control((uint32_t)spelling.text[0]));
        }
    }
}

static void searches_ignore_case_and_accents_and_numbers_sort(void **state)
{
    (void)state;
    assert_true(spelling_contains("Débit d'entrée", "ENTREE"));
    assert_true(spelling_contains("de\u0301bit", "déb"));
    assert_false(spelling_contains("t1", "t10"));
    assert_true(spelling_compare("t2", "T10") < 0);
    assert_true(spelling_compare("t19", "t21") < 0);
    assert_true(spelling_compare("zone", "étuve") > 0);
    assert_int_equal(spelling_compare("a1", "A1"), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(peaks_and_failed_reads_survive_in_their_step),
        cmocka_unit_test(a_stop_is_a_gap_however_long),
        cmocka_unit_test(jitter_makes_no_gap_and_a_clock_set_back_starts_again),
        cmocka_unit_test(only_a_good_value_is_the_last_good_one),
        cmocka_unit_test(values_have_their_decimals),
        cmocka_unit_test(ages_are_whole),
        cmocka_unit_test(no_character_is_spelt_with_a_control),
        cmocka_unit_test(searches_ignore_case_and_accents_and_numbers_sort),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
