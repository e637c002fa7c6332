#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cmocka.h>

#include "common/base/buffer.h"
#include "common/base/memory.h"
#include "common/csv/csv_number.h"
#include "common/csv/csv_read.h"
#include "common/text/number.h"

/* The wanted cells, as "LINE:cell|cell ", and what was said about the file. */
static struct {
    char rows[1024], warnings[1024];
    struct error error;
} result;

static enum csv_use use_of(const void *context, const char *title)
{
    (void)context;
    if (strcmp(title, "note") == 0)
        return CSV_TEXT;
    return strcmp(title, "a") == 0 || strcmp(title, "b °C") == 0 ? CSV_NUMBER : CSV_IGNORED;
}

static void gather_rows(struct csv_reader *reader)
{
    struct buffer rows = {0};
    for (const struct csv_cell *row; (row = csv_reader_next(reader));) {
        buffer_printf(&rows, "%zu:", csv_reader_line(reader));
        for (size_t i = 0; i < csv_reader_columns(reader); i++) {
            char number[NUMBER_SIZE];
            enum csv_use use = use_of(NULL, csv_reader_title(reader, i));
            number_print(number, row[i].number);
            if (use != CSV_IGNORED)
                buffer_printf(&rows, "%s|", use == CSV_TEXT ? row[i].text : number);
        }
        rows.bytes[rows.length - 1] = ' ';
    }
    snprintf(result.rows, sizeof result.rows, "%s", buffer_text(&rows));
    buffer_free(&rows);
}

static bool read_bytes(const char *bytes, size_t size, char decimal_mark)
{
    char path[32];
    int fd = memfd_create("csv", 0);
    assert_int_equal(write(fd, bytes, size), size);
    snprintf(path, sizeof path, "/dev/fd/%d", fd);

    memset(&result, 0, sizeof result);
    FILE *warnings = fmemopen(result.warnings, sizeof result.warnings - 1, "w");
    struct csv_request request = {.path = path,
                                  .use = use_of,
                                  .wanted = "a channel",
                                  .decimal_mark = decimal_mark,
                                  .warnings = warnings};
    struct csv_reader *reader = csv_reader_open(&request, &result.error);
    bool opened = reader != NULL;
    if (opened) {
        gather_rows(reader);
        csv_reader_close(reader);
    }
    fclose(warnings);
    close(fd);
    return opened;
}

static void expect_rows(const char *text, const char *rows)
{
    assert_true(read_bytes(text, strlen(text), 0));
    assert_string_equal(result.rows, rows);
}

static void expect_part(const char *text, const char *part)
{
    if (!strstr(text, part))
        fail_msg("'%s' is not in '%s'", part, text);
}

static void every_dialect_gives_the_same_rows(void **state)
{
    (void)state;
    static const char *const files[] = {
        "time,a,b °C\n0,1.5,-20\n1,1234.25,0.003\n",
        "time;a;b °C\n0;1,5;-20\n1;1234,25;0,003",
        "time\ta\tb \260C\r\n0\t1,5\t-20\t\r\n1\t1234,25\t3E-3\t\r\n",
        "\uFEFFa,time,b °C,\r1.5,0,-20,\r1234.25,1,.003,\r",
        "\"time\",\"a\",\"b °C\"\n\"0\",\"1,5\",\"-20\"\n\"1\",\"1.234,25\",\"0,003\"\n",
        "time, a , b °C\n0, +1.5 ,\u221220\u00A0\n1, \"1,234.25\" , 0.003\n",
        "time;a;b °C\n15.07.2017 00:00;1.5;-20\n15.07.2017 00:01;1'234.25;0.003\n",
        "time;a;b °C\n0;1.5;-20\n1;1\u202F234,25;0,003\n",
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        expect_rows(files[i], "2:1.5|-20 3:1234.25|0.003 ");
        assert_string_equal(result.warnings, "");
    }
    static const char utf16[] = "\xFF\xFE"
                                "a\0\r\0\n\0"
                                "7\0";
    assert_true(read_bytes(utf16, sizeof utf16 - 1, 0));
    assert_string_equal(result.rows, "2:7 ");
}

static void titles_and_blank_rows_are_passed_over(void **state)
{
    (void)state;
    expect_rows("sep=;\nRun 46, a, \"first try\n\ns;V;°C\ntime;a;b °C\n\n0;1;2\n;;\n  \n1;3;4\n\n",
                "7:1|2 10:3|4 ");
    assert_string_equal(result.warnings, "");
}

static void one_column_may_have_decimal_commas(void **state)
{
    (void)state;
    expect_rows("a\n26,15\n7\n", "2:26.15 3:7 ");
    expect_rows("a;\n26,15;\n", "2:26.15 ");
    expect_rows("a,\n26.15,\n", "2:26.15 ");
}

static void quotes_hold_separators_quotes_and_line_ends(void **state)
{
    (void)state;
    expect_rows("note,a\n\"x,y\",1\n\"say \"\"hi\"\"\",2\n\"two\nlines\",3\n5\" pipe,4\n\"\",5\n",
                "2:x,y|1 3:say \"hi\"|2 4:two\nlines|3 6:5\" pipe|4 7:|5 ");
}

static void no_reading_is_not_zero(void **state)
{
    (void)state;
    expect_rows("t,a,b °C\n0,,1\n1,NaN,\n2,#DIV/0!,-\n", "2:nan|1 3:nan|nan 4:nan|nan ");
}

static void a_corrupt_row_costs_only_itself(void **state)
{
    (void)state;
    expect_rows("t,a,b °C\n0,1,2\n1,3\n2,4,5,6\n3,\033x,7\n4,\"8,9\n5,10,11\n6,\"12\",13\n7,1",
                "2:1|2 7:10|11 8:12|13 ");
    expect_part(result.warnings, ":3: warning: row skipped: it has 2 cells and the header has 3\n");
    expect_part(result.warnings, ":4: warning: row skipped: it has 4 cells");
    expect_part(result.warnings, ":5: warning: row skipped: '?x' under a is not a number\n");
    expect_part(result.warnings, ":6: warning: row skipped: a quote is not closed");
    expect_part(result.warnings, ":9: warning");
}

static void units_and_totals_are_not_readings(void **state)
{
    (void)state;
    expect_rows("t,a\n,-\n0,1\n1,2\n2,3\nTotal,6\n", "3:1 4:2 5:3 ");
    expect_part(result.warnings, ":6: warning: row skipped: it begins with 'Total'");
    expect_rows("site,a\nnorth,1\nsouth,2\nhall 3,3\n", "2:1 3:2 4:3 ");
}

static void other_numbers_settle_a_doubtful_one(void **state)
{
    (void)state;
    expect_rows("t;a\n0;1.234\n1;2,5\n", "2:1234 3:2.5 ");
    expect_rows("t;a\n0;1.234\n1;2.5\n", "2:1.234 3:2.5 ");
    expect_rows("t;a\n0;-9.999E+03\n1;2,5\n", "2:-9999 3:2.5 ");
    expect_rows("t,a\n0,1.234\n", "2:1.234 ");
    expect_rows("t;a\n0;1,234\n", "2:1.234 ");
    expect_rows("t;a\n0;1.234\n1;2.5\n2;3,5\n", "3:2.5 4:3.5 ");
    expect_part(result.warnings, ":2: warning: row skipped: '1.234' under a could have decimals");
}

static void a_doubt_that_remains_is_refused(void **state)
{
    (void)state;
    static const char file[] = "t\ta\n0\t7\n1\t1,234\n";
    assert_false(read_bytes(file, strlen(file), 0));
    expect_part(result.error.text, ":3: '1,234' could have decimals or thousands");
    assert_true(read_bytes(file, strlen(file), ','));
    assert_string_equal(result.rows, "2:7 3:1.234 ");
    assert_true(read_bytes(file, strlen(file), '.'));
    assert_string_equal(result.rows, "2:7 3:1234 ");
}

static void unusable_files_are_refused_with_their_cause(void **state)
{
    (void)state;
    assert_false(read_bytes("", 0, 0));
    expect_part(result.error.text, "has no header");
    assert_false(read_bytes("x,y\n1,2\n", 8, 0));
    expect_part(result.error.text, "no cell in its first 100 rows is a channel");
    assert_false(read_bytes("PK\3\4t,a\n", 8, 0));
    expect_part(result.error.text, "save it as CSV");
}

static void damaged_bytes_cost_only_their_row(void **state)
{
    (void)state;
    static const char narrow[] = "t,b °C\n0,1\n1,2\0\0\0\n2,3\x81\xFF\n3,4\n";
    assert_true(read_bytes(narrow, sizeof narrow - 1, 0));
    assert_string_equal(result.rows, "2:1 5:4 ");
    expect_part(result.warnings, ":3: warning");
    expect_part(result.warnings, ":4: warning");

    static const char wide[] = "a\0\n\0"
                               "1\0\0\xD8\n\0"
                               "2\0\n\0"
                               "3\0"
                               "4";
    assert_true(read_bytes(wide, sizeof wide - 1, 0));
    assert_string_equal(result.rows, "3:2 ");
}

static void a_trailing_separator_does_not_hide_a_lost_cell(void **state)
{
    (void)state;
    expect_rows("t;a;b °C\n0;1;2;\n1;4;\n2;5;;\n3;6;7;\n", "2:1|2 4:5|nan 5:6|7 ");
    expect_part(result.warnings, ":3: warning: row skipped: it has 2 cells and the header has 3");
}

static void three_decimals_throughout_are_read_with_a_warning(void **state)
{
    (void)state;
    expect_rows("t;a\n0;4.096\n1;20.644\n", "2:4.096 3:20.644 ");
    expect_part(result.warnings, ":2: warning: 4.096: read as three decimals");
    expect_rows("t\ta\n0\t4,096\n", "2:4.096 ");
}

static void lines_are_counted_over_every_refill(void **state)
{
    (void)state;
    struct buffer file = {0};
    buffer_add_text(&file, "t,a\r\n0,1\r\n");
    for (int i = 0; i < 200000; i++)
        buffer_add_text(&file, ",\r\n");
    buffer_add_text(&file, "1,");
    for (int i = 0; i < 200000; i++)
        buffer_add_text(&file, "0000000000");
    buffer_add_text(&file, "\r\n2,3");
    expect_rows(buffer_text(&file), "2:1 200004:3 ");
    expect_part(result.warnings, ":200003: warning");
    buffer_free(&file);
}

static void short_numbers_are_read_as_strtod_reads_them(void **state)
{
    (void)state;
    unsigned seed = 1;
    for (int round = 0; round < 20000; round++) {
        char text[64];
        double value;
        snprintf(text, sizeof text, "%.*f", round % 14,
                 (rand_r(&seed) - RAND_MAX / 2.0) / (1 + rand_r(&seed) % 100000));
        assert_true(csv_number_parse(text, '.', &value));
        assert_true(value == strtod(text, NULL));
    }
}

static void near_numbers_are_not_numbers(void **state)
{
    (void)state;
    static const char *const texts[] = {"1,23",  "1,2345",     "0,123",    "1234,567", "1.2.3",
                                        "1 2",   "12 °C",      ".",        "--1",      "inf",
                                        "1e999", "15.07.2017", "1.234,56", "12:30"};
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        double value;
        if (csv_number_parse(texts[i], '.', &value))
            fail_msg("'%s' was read as %g", texts[i], value);
    }
}

static void random_noise_between_rows_never_changes_them(void **state)
{
    (void)state;
    static const char alphabet[] = "\"\",,;\t x\302\240";
    unsigned seed = 1;
    for (int round = 0; round < 500; round++) {
        char noise[12] = "", file[64];
        for (size_t i = 0; i + 1 < sizeof noise; i++)
            noise[i] = alphabet[(size_t)rand_r(&seed) % (sizeof alphabet - 1)];
        snprintf(file, sizeof file, "t,a\n0,1\n%s\n1,2\n", noise);
        assert_true(read_bytes(file, strlen(file), 0));
        expect_part(result.rows, "2:1 ");
        expect_part(result.rows, "4:2 ");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_dialect_gives_the_same_rows),
        cmocka_unit_test(titles_and_blank_rows_are_passed_over),
        cmocka_unit_test(one_column_may_have_decimal_commas),
        cmocka_unit_test(quotes_hold_separators_quotes_and_line_ends),
        cmocka_unit_test(no_reading_is_not_zero),
        cmocka_unit_test(a_corrupt_row_costs_only_itself),
        cmocka_unit_test(units_and_totals_are_not_readings),
        cmocka_unit_test(other_numbers_settle_a_doubtful_one),
        cmocka_unit_test(a_doubt_that_remains_is_refused),
        cmocka_unit_test(unusable_files_are_refused_with_their_cause),
        cmocka_unit_test(damaged_bytes_cost_only_their_row),
        cmocka_unit_test(a_trailing_separator_does_not_hide_a_lost_cell),
        cmocka_unit_test(three_decimals_throughout_are_read_with_a_warning),
        cmocka_unit_test(lines_are_counted_over_every_refill),
        cmocka_unit_test(short_numbers_are_read_as_strtod_reads_them),
        cmocka_unit_test(near_numbers_are_not_numbers),
        cmocka_unit_test(random_noise_between_rows_never_changes_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
