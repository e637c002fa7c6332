#include "tests/sim/heads/station.h"

#include <math.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "tests/sim/heads/ascii_head.h"
#include "tests/sim/signals/solve.h"

static int address_of(const struct head *head)
{
    return head->line->protocol == PROTOCOL_ASCII_HEAD ? head->route : head->unit_id;
}

struct station *bus_find(const struct bus *bus, int address)
{
    struct station *station = bus->stations;
    while (station && station->address != address)
        station = station->next;
    return station;
}

struct station *buses_find_head(const struct bus *buses, const struct head *head)
{
    return bus_find(&buses[head->line->index], address_of(head));
}

/* Heads with one address on one line are one instrument under several names. */
static void add_station(struct bus *buses, const struct head *head, struct source *source)
{
    struct station *station = buses_find_head(buses, head);
    if (!station) {
        struct bus *bus = &buses[head->line->index];
        station = memory_new(1, sizeof *station);
        station->source = source;
        station->address = address_of(head);
        station->next = bus->stations;
        bus->stations = station;
    }
    if (head->heartbeat.table != TABLE_NONE)
        station->heartbeat = head->heartbeat;
}

static void add_point(struct station *station, const struct device *device,
                      const struct channel *channel)
{
    const struct source *source = station->source;
    size_t index = plant_index(source->plant, device, channel);
    bool stated = plant_states(source->plant, index) ||
                  (source->recording && recording_has(source->recording, index));

    station->points = memory_grow(station->points, &station->point_capacity,
                                  station->point_count + 1, sizeof *station->points);
    station->points[station->point_count++] = (struct point){
        .device = device,
        .channel = channel,
        .table = channel->table,
        .address = channel->table == TABLE_NONE ? channel->relay : channel->address,
        .rank = 2 * stated + (channel->bit >= 0),
        .index = index,
        .scaling = encode_scaling(channel),
    };
    station->widest = MAX(station->widest, channel->width);
}

static int compare_points(const void *left, const void *right)
{
    const struct point *a = left, *b = right;
    if (a->table != b->table)
        return (int)a->table - (int)b->table;
    if (a->address != b->address)
        return a->address - b->address;
    return a->rank != b->rank ? a->rank - b->rank : (int)b->index - (int)a->index;
}

struct bus *buses_create(const struct definitions *definitions, struct source *source)
{
    struct bus *buses = memory_new(definitions->line_count, sizeof *buses);
    for (size_t i = 0; i < definitions->line_count; i++)
        buses[i].line = &definitions->lines[i];
    for (size_t i = 0; i < definitions->head_count; i++)
        add_station(buses, &definitions->heads[i], source);

    for (size_t d = 0; d < definitions->device_count; d++) {
        const struct device *device = &definitions->devices[d];
        for (size_t c = 0; c < device->channel_count; c++) {
            const struct channel *channel = &device->channels[c];
            if (!channel->head)
                continue;
            add_point(buses_find_head(buses, channel->head), device, channel);
            if (channel->head->backup)
                add_point(buses_find_head(buses, channel->head->backup), device, channel);
        }
    }
    for (size_t i = 0; i < definitions->head_count; i++) {
        const struct head *head = &definitions->heads[i];
        if (head->backup && head->backup->heartbeat.table == TABLE_NONE)
            buses_find_head(buses, head->backup)->heartbeat = head->heartbeat;
    }
    for (size_t i = 0; i < definitions->line_count; i++) {
        for (struct station *station = buses[i].stations; station; station = station->next) {
            /* Even a head with no channel gets an array to seek in. */
            station->points =
                memory_grow(station->points, &station->point_capacity, 1, sizeof(struct point));
            qsort(station->points, station->point_count, sizeof(struct point), compare_points);
        }
    }
    return buses;
}

void buses_destroy(struct bus *buses, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        while (buses[i].stations) {
            struct station *station = buses[i].stations;
            buses[i].stations = station->next;
            ascii_head_forget(station);
            free(station->points);
            free(station);
        }
    }
    free(buses);
}

struct point *station_seek(const struct station *station, enum table table, int address)
{
    const struct point wanted = {.table = table, .address = address, .rank = -1};
    size_t low = 0, high = station->point_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (compare_points(&station->points[middle], &wanted) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return station->points + low;
}

void station_set_time(struct station *station, int64_t now)
{
    struct source *source = station->source;
    source->elapsed = now - source->start;
    plant_advance(source->plant, source->elapsed);
}

void station_announce(struct station *station, const struct point *point)
{
    if (station->source->recording)
        recording_announce(station->source->recording, point->index);
}

static const struct csv_cell *recorded(struct source *source, size_t index)
{
    return source->recording ? recording_take(source->recording, index, source->elapsed) : NULL;
}

const char *station_read_text(struct station *station, const struct point *point)
{
    const struct csv_cell *cell = recorded(station->source, point->index);
    return cell ? cell->text : plant_text(station->source->plant, point->index);
}

static double read_value(struct source *source, size_t index)
{
    const struct csv_cell *cell = recorded(source, index);
    return cell ? cell->number : plant_value(source->plant, index);
}

/* What the frontal will add for the cold junction, and the sensor therefore lacks. */
static double junction_reading(struct source *source, const struct point *point)
{
    const struct cold_junction *junction = &point->channel->cold_junction;
    if (!junction->given)
        return 0;
    double temperature = NAN;
    if (junction->channel)
        temperature =
            read_value(source, plant_index(source->plant, point->device, junction->channel));
    return law_inverse(point->channel->law, isnan(temperature) ? junction->fallback : temperature);
}

double station_read_raw(struct station *station, const struct point *point)
{
    struct source *source = station->source;
    const struct channel *exponent = point->channel->exponent;
    double power = 0;
    if (exponent)
        power = encode_raw(encode_scaling(exponent), 0,
                           read_value(source, plant_index(source->plant, point->device, exponent)));
    int whole_power = (int)fmin(fmax(round(power), INT8_MIN), INT8_MAX);
    double value = read_value(source, point->index);
    if (point->channel->law)
        value = solve_law(point->channel->law, value) - junction_reading(source, point);
    return encode_raw(point->scaling, whole_power, value);
}

void station_echo(struct station *station, const struct bus *bus, struct wire *wire,
                  const uint8_t *request, size_t size)
{
    if (bus->line->echo || (station && fault_strikes(&station->faults[FAULT_ECHO])))
        wire_send(wire, request, size, 0, 0);
}

void station_reply(struct station *station, struct wire *wire, const uint8_t *reply, size_t size,
                   int64_t delay)
{
    struct fault *faults = station->faults;
    int64_t gap = fault_strikes(&faults[FAULT_DRIP]) ? faults[FAULT_DRIP].argument : 0;
    if (fault_strikes(&faults[FAULT_LATE]))
        delay += faults[FAULT_LATE].argument;
    if (fault_strikes(&faults[FAULT_STRAY_BYTE]))
        wire_send(wire, &(uint8_t){(uint8_t)faults[FAULT_STRAY_BYTE].argument}, 1, delay, 0);
    wire_send(wire, reply, size, delay, gap);
    if (fault_strikes(&faults[FAULT_TWICE]))
        wire_send(wire, reply, size, delay, gap);
}
