#include "tests/sim/heads/modbus_map.h"

#include <math.h>
#include <modbus/modbus.h>
#include <string.h>

#include "common/base/program.h"
#include "common/lines/registers.h"

/* A read may begin or end inside a value, so its image has room for a whole one on each side. */
enum {
    MARGIN = VALUE_TEXT_MAX / 2,
    IMAGE_WORDS = MODBUS_MAX_READ_BITS + 2 * MARGIN,
};

struct read {
    int first, count;
    struct point *begin, *end; /* those that may reach into it */
    int heartbeat;             /* its place in the read, or -1 */
};

static bool covers(const struct read *read, const struct point *point)
{
    return point->address + point->channel->width > read->first;
}

static bool has_hole(const struct read *read)
{
    int reached = read->first;
    for (const struct point *point = read->begin;; point++) {
        if (reached - read->first == read->heartbeat)
            reached++;
        if (point == read->end || point->address > reached)
            return reached < read->first + read->count;
        if (point->address + point->channel->width > reached)
            reached = point->address + point->channel->width;
    }
}

/* False if the channel has no reading and no way to say so. */
static bool put_point(struct station *station, struct point *point, uint8_t *bytes)
{
    const struct channel *channel = point->channel;
    if (channel->type == TYPE_STRING) {
        encode_text(channel, station_read_text(station, point), bytes);
        return true;
    }
    double raw = station_read_raw(station, point);
    if (isnan(raw))
        return encode_missing(channel, bytes);
    if (!encode_number(channel, raw, bytes) && !point->warned) {
        point->warned = true;
        program_say("%s.%s: the raw value %g does not fit %s, so its limit is served; check the "
                    "type and the scale",
                    point->device->name, channel->name, raw, type_names[channel->type]);
    }
    return true;
}

int modbus_map_read(struct station *station, enum table table, int first, int count, int64_t now,
                    uint16_t *words)
{
    int beat_at = station->heartbeat.address - first;
    const struct read read = {
        .first = first,
        .count = count,
        .begin = station_seek(station, table, first - station->widest),
        .end = station_seek(station, table, first + count),
        .heartbeat = station->heartbeat.table == table && beat_at < count ? beat_at : -1,
    };
    struct fault *few = &station->faults[FAULT_FEW_REGISTERS];
    struct fault *holes = &station->faults[FAULT_HOLES];
    if (!registers_hold_bits(table) && count > few->argument && fault_strikes(few))
        return MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    if (holes->times != 0 && has_hole(&read) && fault_strikes(holes))
        return MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS;

    station_set_time(station, now);
    for (const struct point *point = read.begin; point < read.end; point++)
        if (covers(&read, point))
            station_announce(station, point);

    uint8_t image[2 * IMAGE_WORDS], *bytes = image + 2 * MARGIN;
    bool complete = true;
    memset(image, 0, 2 * (size_t)(count + 2 * MARGIN));
    for (struct point *point = read.begin; point < read.end; point++)
        if (covers(&read, point))
            complete &= put_point(station, point, bytes + 2 * (point->address - first));
    for (int i = 0; i < count; i++)
        words[i] = (uint16_t)(bytes[2 * i] << 8 | bytes[2 * i + 1]);

    /* It ticks at each read: a clock could beat in step with the scans and seem to stand still. */
    if (read.heartbeat >= 0) {
        if (!fault_strikes(&station->faults[FAULT_FROZEN]))
            station->beat++;
        words[read.heartbeat] = station->beat;
    }
    return complete ? 0 : MODBUS_EXCEPTION_SLAVE_OR_SERVER_FAILURE;
}
