#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "common/csv/csv_write.h"

static void expect(const char *text, bool for_terminal, const char *field)
{
    struct buffer out = {0};
    csv_write_text(&out, text, for_terminal);
    assert_string_equal(buffer_text(&out), field);
    buffer_free(&out);
}

static void text_is_quoted_only_where_needed(void **state)
{
    (void)state;
    expect("SN 42-A", false, "SN 42-A");
    expect("", false, "\"\"");
    expect("a,b", false, "\"a,b\"");
    expect("a;=1", false, "\"a;=1\"");
    expect("2\" pipe", false, "\"2\"\" pipe\"");
    expect("two\r\nlines", false, "\"two\r\nlines\"");
    expect("padded ", false, "\"padded \"");
}

static void text_is_never_a_formula(void **state)
{
    (void)state;
    expect("=1+1", false, "'=1+1");
    expect("+1", false, "'+1");
    expect("-1", false, "'-1");
    expect("@A1", false, "'@A1");
    expect("\t=A(1,2)", false, "\"'\t=A(1,2)\"");
}

static void any_bytes_become_harmless_utf8(void **state)
{
    (void)state;
    expect("20 \xB0\x43", false, "20 °C");
    expect("20 °C", true, "20 °C");
    expect("\033[2J\x9B", true, "?[2J?");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_is_quoted_only_where_needed),
        cmocka_unit_test(text_is_never_a_formula),
        cmocka_unit_test(any_bytes_become_harmless_utf8),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
