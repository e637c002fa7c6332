/* The concentrator's logic on a virtual clock, against an RTU unit that answers in order. */
#include <string.h>

#include "common/base/buffer.h"
#include "common/base/memory.h"
#include "frontal/protocols/modbus_frame.h"
#include "frontal/traffic/traffic.h"
#include "tests/unit/support_archive.h"
#include "tests/unit/support_definitions.h"

#define PERIOD (200 * MILLISECOND)
enum {
    READS = 3,
    PENDING_MAX = 256
};

static struct world {
    struct definitions *definitions;
    struct traffic *traffic;
    struct reading readings[READS];
    struct shm_line line;
    struct shm_head head;
    int64_t now, next_scan, last_sent, longest_pause;
    bool connecting, closing, scanning, zeros;
    unsigned scan, good_scans, requests;
    struct buffer events;

    /* Percentages of requests */
    unsigned lost, late, twice;
    uint64_t seed;
    struct reply {
        int64_t at;
        uint8_t bytes[16];
    } pending[PENDING_MAX];
    size_t first, end;
} world;

static void on_connect(void *context, const struct line *line)
{
    (void)context, (void)line;
    world.connecting = true;
}

static void on_disconnect(void *context, const struct line *line)
{
    (void)context, (void)line;
    world.closing = true;
}

static bool chance(unsigned percent)
{
    return sample_random(&world.seed) % 100 < percent;
}

static void queue_reply(struct reply reply)
{
    if (world.end > world.first)
        reply.at = MAX(reply.at, world.pending[(world.end - 1) % PENDING_MAX].at + 5 * MILLISECOND);
    assert_true(world.end - world.first < PENDING_MAX);
    world.pending[world.end++ % PENDING_MAX] = reply;
}

/* A value is the register's address, then the scan during which it was asked for. */
static void on_send(void *context, const struct line *line, const uint8_t *bytes, size_t size,
                    int64_t patience)
{
    (void)context, (void)line, (void)size, (void)patience;
    world.requests++;
    world.longest_pause = MAX(world.longest_pause, world.now - world.last_sent);
    world.last_sent = world.now;
    if (chance(world.lost))
        return;

    struct reply reply = {world.now + 4 * MILLISECOND,
                          {1, 3, (uint8_t)(2 * word_get(bytes + AT_COUNT))}};
    if (!world.zeros) {
        word_put(reply.bytes + AT_DATA, (unsigned)word_get(bytes + AT_ADDRESS));
        word_put(reply.bytes + AT_DATA + 2, world.scan);
    }
    if (chance(world.late))
        reply.at += (int64_t)(sample_random(&world.seed) % 900) * MILLISECOND;
    queue_reply(reply);
    if (chance(world.twice))
        queue_reply(reply);
}

static void on_scanned(void *context, const struct device *device)
{
    bool good = true;
    (void)context;
    for (size_t i = 0; i < READS; i++) {
        uint64_t expected = (uint64_t)device->channels[i].address << 16 | (world.scan & 0xFFFF);
        if (!world.readings[i].failure)
            assert_int_equal(world.readings[i].raw.bits, world.zeros ? 0 : expected);
        good &= !world.readings[i].failure;
    }
    world.good_scans += good;
    world.scanning = false;
}

static void on_event(void *context, const char *code, const char *device, const char *head,
                     const char *text)
{
    (void)context, (void)device, (void)head, (void)text;
    buffer_printf(&world.events, "%s ", code);
}

static void step(int64_t until)
{
    const struct line *line = &world.definitions->lines[0];
    struct reply *reply =
        world.end > world.first ? &world.pending[world.first % PENDING_MAX] : NULL;
    int64_t wake = traffic_tick(world.traffic, world.now);
    if (world.connecting) {
        world.connecting = false;
        traffic_opened(world.traffic, line, world.now);
    } else if (world.closing) {
        world.closing =
            false; /* as with a terminal server, late replies reach the next connection */
        traffic_closed(world.traffic, line, REASON_UNREACHABLE, "closed", world.now);
    } else if (reply && reply->at <= world.now) {
        world.first++;
        struct frame frame = {FRAME_WHOLE, AT_DATA + (size_t)reply->bytes[AT_BYTE_COUNT],
                              reply->bytes};
        traffic_received(world.traffic, line, &frame, world.now);
    } else if (world.next_scan <= world.now) {
        world.next_scan += PERIOD;
        if (world.scanning)
            return;
        world.scanning = true;
        world.scan++;
        traffic_scan(world.traffic, &world.definitions->devices[0], world.next_scan, world.now);
    } else {
        reply = world.end > world.first ? &world.pending[world.first % PENDING_MAX] : NULL;
        assert_true(wake > world.now);
        world.now = MIN(MIN(wake, until), MIN(world.next_scan, reply ? reply->at : NEVER));
    }
}

/* Returns the number of scans that were wholly good. */
static unsigned run_for(int64_t duration)
{
    world.good_scans = world.requests = 0;
    for (int64_t until = world.now + duration; world.now < until;)
        step(until);
    return world.good_scans;
}

static int set_up(void **state)
{
    (void)state;
    world = (struct world){.seed = 7};
    world.definitions = definitions_from(
        "heads: {h: {protocol: modbus-rtu-over-tcp, host: a, timeout: 100ms}}\n"
        "devices: {d: {head: h, period: 200ms, channels: {a: {holding: 100, type: uint32},\n"
        "  b: {holding: 200, type: uint32}, c: {holding: 300, type: uint32}}}}\n");
    struct traffic_outputs outputs = {.connect = on_connect,
                                      .disconnect = on_disconnect,
                                      .send = on_send,
                                      .scanned = on_scanned,
                                      .event = on_event};
    world.traffic = traffic_create(world.definitions, (struct reading *[]){world.readings},
                                   &world.line, &world.head, outputs, 0);
    traffic_start(world.traffic, &world.definitions->devices[0], 0);
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    traffic_destroy(world.traffic);
    definitions_destroy(world.definitions);
    buffer_free(&world.events);
    return 0;
}

static void expect_full_recovery(void)
{
    world.lost = world.late = world.twice = 0;
    run_for(10 * SECOND);
    assert_int_equal(run_for(10 * SECOND), 50);
    assert_int_equal(world.requests, 50 * READS);
}

static void lost_and_late_replies_never_misplace_a_value(void **state)
{
    (void)state;
    world.lost = world.late = 8;
    assert_true(run_for(3 * HOUR) > 10000);
    expect_full_recovery();
}

static void a_reply_sent_twice_never_misplaces_a_value(void **state)
{
    (void)state;
    world.twice = 20;
    assert_true(run_for(HOUR) > 17000);
    expect_full_recovery();
}

static void reads_that_hold_the_same_data_are_doubted_only_once(void **state)
{
    (void)state;
    world.zeros = true;
    expect_full_recovery();
    assert_string_equal(buffer_text(&world.events), "");
}

static void days_of_silence_give_two_events_and_probes_five_seconds_apart(void **state)
{
    (void)state;
    run_for(SECOND);
    world.lost = 100;
    assert_int_equal(run_for(2 * DAY), 0);
    assert_in_range(world.longest_pause, 4 * SECOND, 5 * SECOND);
    expect_full_recovery();
    assert_string_equal(buffer_text(&world.events), "head_silent head_back ");
}

#define WORLD_TEST(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WORLD_TEST(lost_and_late_replies_never_misplace_a_value),
        WORLD_TEST(a_reply_sent_twice_never_misplaces_a_value),
        WORLD_TEST(reads_that_hold_the_same_data_are_doubted_only_once),
        WORLD_TEST(days_of_silence_give_two_events_and_probes_five_seconds_apart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
