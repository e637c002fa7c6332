#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "common/laws/law.h"

static const struct law *thermocouple(char letter)
{
    char name[] = "type_?";
    name[5] = (char)(letter | ' ');
    const struct law *law = law_find(NULL, NULL, name);
    assert_non_null(law);
    return law;
}

static void the_published_table_agrees_with_the_reference_functions(void **state)
{
    (void)state;
    const char *folder = getenv("FRONTAL_REFERENCE_DATA");
    char path[4096], line[64];
    snprintf(path, sizeof path, "%s/sensors/its90-table.csv", folder ? folder : "../shared/data");
    FILE *table = fopen(path, "re");
    if (!table) {
        print_message("no reference data: set FRONTAL_REFERENCE_DATA to its folder\n");
        skip();
        return;
    }
    size_t rows = 0;
    assert_non_null(fgets(line, sizeof line, table));
    for (; fgets(line, sizeof line, table); rows++) {
        char *rest;
        double celsius = strtod(line + 2, &rest), printed = strtod(rest + 1, NULL);
        double exact = law_inverse(thermocouple(line[0]), celsius);
        if (!(fabs(exact - printed) <= 0.0005 + 1e-9))
            fail_msg("%.6f for %s", exact, line);
    }
    fclose(table);
    assert_int_equal(rows, 12026);
}

static void each_inverse_is_exact_between_the_degrees_too(void **state)
{
    (void)state;
    for (const char *letter = "BEJKNRST"; *letter; letter++) {
        const struct law *law = thermocouple(*letter);
        size_t checked = 0;
        for (int step = *letter == 'B' ? 250 * 32 : -270 * 32; step <= 1820 * 32; step++) {
            double celsius = step / 32.0, millivolts = law_inverse(law, celsius);
            if (isnan(millivolts))
                continue;
            if (!(fabs(law_apply(law, millivolts) - celsius) < 2e-5))
                fail_msg("%s at %g gives %.6f", law->name, celsius, law_apply(law, millivolts));
            checked++;
        }
        assert_true(checked > (size_t)670 * 32);
        assert_true(*letter == 'B' || law_apply(law, 0) == 0);
        assert_true(isnan(law_apply(law, NAN)) && isnan(law_apply(law, INFINITY)));
    }
}

/* From the published tables, so that the laws are checked even without the reference data. */
static void known_points_convert(void **state)
{
    (void)state;
    static const struct {
        char letter;
        double millivolts, celsius;
    } points[] = {{'B', 4.834, 1000}, {'E', 6.319, 100},   {'J', 5.269, 100},  {'K', 41.276, 1000},
                  {'N', 2.774, 100},  {'R', 10.506, 1000}, {'S', 9.587, 1000}, {'T', -5.603, -200}};
    for (size_t i = 0; i < sizeof points / sizeof *points; i++) {
        double celsius = law_apply(thermocouple(points[i].letter), points[i].millivolts);
        assert_true(fabs(celsius - points[i].celsius) < 0.06);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_published_table_agrees_with_the_reference_functions),
        cmocka_unit_test(each_inverse_is_exact_between_the_degrees_too),
        cmocka_unit_test(known_points_convert),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
