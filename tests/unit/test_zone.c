#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "common/base/moment.h"
#include "common/text/timestamp.h"

/* What `text` means in the zone at noon UTC on 26 October 2026, or why it means nothing. */
static void expect(const char *name, const char *text, const char *expected)
{
    struct error error = {""};
    int64_t now, time;
    struct zone *zone = zone_open(name, &error);
    assert_non_null(zone);
    assert_true(timestamp_parse("2026-10-26T12:00Z", 0, &now, &error));
    if (timestamp_parse_in(zone, text, now, &time, &error))
        assert_string_equal(timestamp_text_in(zone, time).text, expected);
    else if (!strstr(error.text, expected))
        fail_msg("%s", error.text);
    zone_close(zone);
}

static void offsets_change_at_the_very_instant(void **state)
{
    (void)state;
    expect("Europe/Paris", "2026-03-29T00:59:59.999Z", "2026-03-29T01:59:59.999+01:00");
    expect("Europe/Paris", "2026-03-29T01:00Z", "2026-03-29T03:00:00.000+02:00");
    expect("Europe/Paris", "2100-07-01T00:00Z", "2100-07-01T02:00:00.000+02:00");
    expect("America/St_Johns", "2026-01-01T00:00Z", "2025-12-31T20:30:00.000-03:30");
    expect("UTC", "2026-01-01", "2026-01-01T00:00:00.000+00:00");
}

static void days_begin_at_their_first_instant(void **state)
{
    (void)state;
    expect("Europe/Paris", "today", "2026-10-26T00:00:00.000+01:00");
    expect("Europe/Paris", "yesterday", "2026-10-25T00:00:00.000+02:00");
    expect("Pacific/Auckland", "today", "2026-10-27T00:00:00.000+13:00");
    expect("America/Sao_Paulo", "2018-11-04", "2018-11-04T01:00:00.000-02:00");
    expect("America/Havana", "2021-11-07", "2021-11-07T00:00:00.000-04:00");
    expect("Pacific/Apia", "2011-12-30", "2011-12-31T00:00:00.000+14:00");
}

static void skipped_and_repeated_times_are_named(void **state)
{
    (void)state;
    expect("Europe/Paris", "2026-03-29T02:00", "does not exist");
    expect("Europe/Paris", "2026-03-29T03:00", "2026-03-29T03:00:00.000+02:00");
    expect("Europe/Paris", "2026-10-25T02:00", "is ambiguous");
    expect("Europe/Paris", "2026-10-25T03:00", "2026-10-25T03:00:00.000+01:00");
    expect("Australia/Lord_Howe", "2021-04-04T01:45", "is ambiguous");
}

static void only_zones_are_opened(void **state)
{
    (void)state;
    const char *names[] = {"", "Europe", "zone.tab", "../zoneinfo/UTC", "right/Europe/Paris"};
    struct error error;
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        assert_null(zone_open(names[i], &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(offsets_change_at_the_very_instant),
        cmocka_unit_test(days_begin_at_their_first_instant),
        cmocka_unit_test(skipped_and_repeated_times_are_named),
        cmocka_unit_test(only_zones_are_opened),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
