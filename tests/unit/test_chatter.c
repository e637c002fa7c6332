#include <stdlib.h>

#include "frontal/chatter.h"
#include "tests/unit/support_definitions.h"

static void every_event_is_journalled_or_counted_and_the_last_is_true(void **state)
{
    struct channel channels[] = {{.threshold_count = 1}, {0}, {.kind = CHANNEL_INTEGRAL}};
    struct device device = {.channels = channels, .channel_count = 3};
    struct chatter *chatter = chatter_create(&device);
    struct chain_event event = {.channel = &channels[0]}, last = {0};
    uint64_t entries = 0, accounted = 0;
    int64_t now = DAY;
    (void)state;

    for (int i = 1; i <= 100000; i++, now += MILLISECOND) {
        uint64_t held = chatter_release(chatter, now, &last);
        event.value = i;
        bool admitted = chatter_admit(chatter, &event, now);
        assert_true(admitted || i > CHATTER_BURST);
        entries += admitted + (held ? 2U : 0U);
        accounted += admitted + held;
    }
    assert_in_range(entries, CHATTER_BURST + 45, CHATTER_BURST + 50);
    assert_true(chatter_admit(chatter, &(struct chain_event){.channel = &channels[2]}, now));
    assert_true(chatter_admit(chatter, &(struct chain_event){0}, now));

    accounted += chatter_release(chatter, now + 2 * CHATTER_TRICKLE, &last);
    assert_int_equal(accounted, 100000);
    assert_true(last.value == 100000);
    assert_int_equal(chatter_release(chatter, CHATTER_END, &last), 0);
    assert_true(chatter_admit(chatter, &event, now + HOUR));
    free(chatter);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_event_is_journalled_or_counted_and_the_last_is_true),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
