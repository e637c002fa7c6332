#include "tests/sim/heads/ascii_head.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/lines/ascii_frame.h"

/* Between the ACK and the report. Other heads on the line work meanwhile. */
#define WORK_TIME (2 * MILLISECOND)

enum {
    NAK_LINE = 1,
    NAK_SYNTAX = 2,
    NAK_CHECKSUM = 3,
    DEVICE_END = 5, /* of the command's name and the device number */
    AV_HEADER = 8,
    AV_ITEM = 4,
    RG_HEADER = 4,
    RG_ITEM = 9,
    RG_ITEM_NAME = 5, /* relay and regulator */
};

struct ascii_device {
    struct ascii_device *next;
    int number, count;
    struct input {
        int relay;
        enum range range;
        const struct point *point; /* NULL where nothing is wired */
    } inputs[];
};

/* Each command writes its report and returns where that ends, or NULL for a syntax error. */
typedef char *command_run(struct station *station, const char *message, size_t length, char *out);

static struct ascii_device **find_device(struct station *station, int number)
{
    struct ascii_device **place = &station->devices;
    while (*place && (*place)->number != number)
        place = &(*place)->next;
    return place;
}

static void remove_device(struct ascii_device **place)
{
    struct ascii_device *device = *place;
    *place = device->next;
    free(device);
}

void ascii_head_forget(struct station *station)
{
    while (station->devices)
        remove_device(&station->devices);
}

/* Where devices share a relay, each gets its own channel. */
static const struct point *find_point(const struct station *station, int number, int relay)
{
    const struct point *found = NULL, *end = station_seek(station, TABLE_NONE, relay + 1);
    for (const struct point *point = station_seek(station, TABLE_NONE, relay); point < end; point++)
        if (!found || found->device->number != number || point->device->number == number)
            found = point;
    return found;
}

static char *begin_report(char *out, const char *message, const char *result, int number)
{
    return out + sprintf(out, "%.2s%s%03d", message, result, number);
}

static char *run_define(struct station *station, const char *message, size_t length, char *out)
{
    if (length < AV_HEADER)
        return NULL;
    int number = ascii_field_parse(message + 2, 3), count = ascii_field_parse(message + 5, 3);
    if (number < 0 || count < 0 || length != AV_HEADER + (size_t)count * AV_ITEM)
        return NULL;

    struct ascii_device *device =
        memory_new(1, sizeof *device + (size_t)count * sizeof(struct input));
    device->number = number;
    device->count = count;
    for (int i = 0; i < count; i++) {
        const char *item = message + AV_HEADER + i * AV_ITEM;
        int relay = ascii_field_parse(item, 3), range = item[3] - '2';
        if (relay < 0 || range < RANGE_10V || range > RANGE_10MV) {
            free(device);
            return NULL;
        }
        device->inputs[i] =
            (struct input){relay, (enum range)range, find_point(station, number, relay)};
    }

    struct ascii_device **place = find_device(station, number);
    if (*place) {
        free(device);
        return begin_report(out, message, "E5", number);
    }
    *place = device;
    return begin_report(out, message, "OK", number);
}

static int only_device(const char *message, size_t length)
{
    return length == DEVICE_END ? ascii_field_parse(message + 2, 3) : -1;
}

static char *run_remove(struct station *station, const char *message, size_t length, char *out)
{
    int number = only_device(message, length);
    if (number < 0)
        return NULL;
    struct ascii_device **place = find_device(station, number);
    if (!*place)
        return begin_report(out, message, "E6", number);
    remove_device(place);
    return begin_report(out, message, "OK", number);
}

static char *put_values(struct station *station, const struct ascii_device *device, char *out)
{
    struct fault *over = &station->faults[FAULT_OVER_RANGE];
    bool is_over = fault_strikes(over);
    const struct input *end = device->inputs + device->count;

    for (const struct input *input = device->inputs; input < end; input++)
        if (input->point)
            station_announce(station, input->point);
    for (const struct input *input = device->inputs; input < end; input++) {
        double millivolts = input->point ? station_read_raw(station, input->point) : 0;
        if (is_over && (over->argument == FAULT_EVERY_RELAY || over->argument == input->relay))
            millivolts = NAN;
        encode_millivolts(input->range, millivolts, out);
        out += ASCII_VALUE_WIDTH;
    }
    return out;
}

static char *run_values(struct station *station, const char *message, size_t length, char *out)
{
    int number = only_device(message, length);
    if (number < 0)
        return NULL;
    const struct ascii_device *device = *find_device(station, number);
    if (!device)
        return begin_report(out, message, "E6", number);
    if (fault_strikes(&station->faults[FAULT_SENSOR]))
        return begin_report(out, message, "E8", number);

    out = begin_report(out, message, "OK", number);
    out += sprintf(out, "%03d", device->count);
    return put_values(station, device, out);
}

static char *run_regulate(struct station *station, const char *message, size_t length, char *out)
{
    int count = length >= RG_HEADER ? ascii_field_parse(message + 2, 2) : -1;
    if (count < 0 || length != RG_HEADER + (size_t)count * RG_ITEM)
        return NULL;
    const char *end = message + length;
    for (const char *item = message + RG_HEADER; item < end; item += RG_ITEM)
        if (ascii_field_parse(item, RG_ITEM - 1) < 0 ||
            (item[RG_ITEM - 1] != 'M' && item[RG_ITEM - 1] != 'D'))
            return NULL;

    const char *result = fault_strikes(&station->faults[FAULT_BUSY])          ? "01"
                         : fault_strikes(&station->faults[FAULT_TABLE_ERROR]) ? "02"
                                                                              : "OK";
    /* The command names no device, so the report names none. */
    out = begin_report(out, message, strcmp(result, "OK") == 0 ? "OK" : "NK", 0);
    out += sprintf(out, "%02d", count);
    for (const char *item = message + RG_HEADER; item < end; item += RG_ITEM)
        out += sprintf(out, "%.*s%s", RG_ITEM_NAME, item, result);
    return out;
}

static char *run(struct station *station, const struct ascii_frame *frame, char *out)
{
    static const struct {
        const char *name;
        command_run *run;
    } commands[] = {
        {"AV", run_define}, {"SV", run_remove}, {"VA", run_values}, {"RG", run_regulate}};

    for (size_t i = 0; i < COUNT_OF(commands); i++)
        if (frame->length >= 2 && memcmp(frame->message, commands[i].name, 2) == 0)
            return commands[i].run(station, frame->message, frame->length, out);
    return NULL;
}

/* ACK when `refusal` is 0, else NAK and that digit. */
static void acknowledge(struct wire *wire, int route, int requester, int refusal)
{
    uint8_t bytes[ASCII_OVERHEAD + 2];
    bytes[ASCII_MESSAGE_START] = refusal ? ASCII_NAK : ASCII_ACK;
    bytes[ASCII_MESSAGE_START + 1] = (uint8_t)('0' + refusal);
    wire_send(wire, bytes, ascii_frame_seal(bytes, route, requester, refusal ? 2 : 1), 0, 0);
}

static void answer(struct station *station, struct wire *wire, const struct ascii_frame *frame,
                   enum ascii_verdict verdict, int64_t now)
{
    struct fault *faults = station->faults;
    int route = (frame->route + fault_strikes(&faults[FAULT_WRONG_UNIT])) % ASCII_ROUTES;
    if (fault_strikes(&faults[FAULT_RESTART]))
        ascii_head_forget(station);

    int refusal = verdict == ASCII_BAD_CHECKSUM       ? NAK_CHECKSUM
                  : now < station->busy_until         ? NAK_LINE
                  : fault_strikes(&faults[FAULT_NAK]) ? (int)faults[FAULT_NAK].argument
                                                      : 0;
    uint8_t report[ASCII_FRAME_MAX];
    char *message = (char *)report + ASCII_MESSAGE_START;
    station_set_time(station, now);
    const char *end = refusal ? NULL : run(station, frame, message);
    acknowledge(wire, route, frame->requester, end || refusal ? refusal : NAK_SYNTAX);
    if (!end)
        return;

    size_t size = ascii_frame_seal(report, route, frame->requester, (size_t)(end - message));
    if (fault_strikes(&faults[FAULT_BAD_CHECKSUM]))
        report[size - 2] = report[size - 2] == '0' ? '1' : '0';
    station->busy_until = now + WORK_TIME;
    station_reply(station, wire, report, size, WORK_TIME);
}

size_t ascii_head_serve(struct bus *bus, struct wire *wire, const uint8_t *bytes, size_t size,
                        int64_t now)
{
    if (!isdigit(bytes[0]))
        return 1;
    const uint8_t *end = memchr(bytes, '\r', size);
    if (!end)
        return 0;

    size_t length = (size_t)(end - bytes) + 1;
    struct ascii_frame frame;
    enum ascii_verdict verdict = ascii_frame_parse(bytes, length, &frame);
    struct station *station = verdict == ASCII_MALFORMED ? NULL : bus_find(bus, frame.route);
    station_echo(station, bus, wire, bytes, length);
    if (station && !fault_strikes(&station->faults[FAULT_SILENT]))
        answer(station, wire, &frame, verdict, now);
    return length;
}
