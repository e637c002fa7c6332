/*
 * Reads a device's ring as fast as it can, where the frontal is about to write, and counts torn
 * vectors. Every channel must hold the head's 16-bit count of requests, one request a scan.
 */
#include <inttypes.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/resource.h>

#include "common/base/program.h"
#include "shm/client.h"
#include "shm/slot.h"

static const struct option_spec specs[] = {
    OPTION_INSTANCE,
    {"device", "NAME", "the device to read", NULL, "fast"},
    {"vectors", "N", "stop once so many have been overwritten", NULL, "1000"},
    OPTION_HELP,
    OPTION_VERSION,
    {0},
};

struct hammer {
    struct client *client;
    size_t device;
    const struct layout *layout;
    struct vector *vector;
    uint16_t lead; /* of the head's count over the sequence number */
    uint64_t whole, torn, refused;
};

static bool is_whole(const struct hammer *hammer, uint64_t seq)
{
    const struct vector *vector = hammer->vector;
    union cell expected = {.real = (uint16_t)(seq + hammer->lead)};
    uint64_t wrong = vector->seq ^ seq;
    for (size_t i = 0; i < hammer->layout->cell_count; i++)
        wrong |= vector->cells[i].bits ^ expected.bits;
    return wrong == 0;
}

static void count(struct hammer *hammer, uint64_t seq, bool was_read)
{
    if (!was_read)
        hammer->refused++;
    else if (is_whole(hammer, seq))
        hammer->whole++;
    else
        hammer->torn++;
}

/* Goes on for one turn of the ring, and then for `vectors` more, which overwrite what it read. */
static void run(struct hammer *hammer, uint64_t vectors)
{
    const struct shm_header *header = client_header(hammer->client);
    const struct shm_device *device = shm_device(header, hammer->device);
    struct ring ring =
        ring_at(header, device->ring, device->slot_count, hammer->layout->vector_size);
    uint64_t first;
    do
        first = shm_get(&device->latest_seq);
    while (!client_read(hammer->client, hammer->device, first, hammer->vector));
    hammer->lead = (uint16_t)((uint64_t)hammer->vector->cells[0].real - first);

    uint64_t last = first + ring.slot_count + vectors;
    for (uint64_t latest = first; latest < last; latest = shm_get(&device->latest_seq)) {
        count(hammer, latest, client_read(hammer->client, hammer->device, latest, hammer->vector));

        /* client_read keeps a margin from the writer. The slot's lock must hold without it. */
        uint64_t next = latest + 1;
        count(hammer, next, ring_read(&ring, next, hammer->vector));
        if (next >= first + ring.slot_count) {
            uint64_t doomed = next - ring.slot_count;
            count(hammer, doomed, ring_read(&ring, doomed, hammer->vector));
        }
    }
}

int main(int argc, char **argv)
{
    struct options options;
    program_parse(&options, specs, argc, argv, "Usage: hammer [OPTION]...\n",
                  "  hammer --device fast --vectors 2000\n");

    struct error error;
    struct hammer hammer = {0};
    long vectors = 0;
    if (!options_integer(&options, "vectors", 1, INT_MAX, &vectors, &error))
        return program_fail(EXIT_USAGE, &error);
    if (client_attach(options_value(&options, "instance"), &hammer.client, &error) != CLIENT_DONE)
        return program_fail(EXIT_FAILED, &error);
    int device = client_find_device(hammer.client, options_value(&options, "device"), &error);
    if (device < 0) {
        client_detach(hammer.client);
        return program_fail(EXIT_FAILED, &error);
    }

    hammer.device = (size_t)device;
    hammer.layout = client_layout(hammer.client, hammer.device);
    hammer.vector = vector_new(hammer.layout, 1);
    setpriority(PRIO_PROCESS, 0, 19); /* or its spinning starves the head that feeds it */
    run(&hammer, (uint64_t)vectors);
    printf("{\"whole\": %" PRIu64 ", \"torn\": %" PRIu64 ", \"refused\": %" PRIu64 "}\n",
           hammer.whole, hammer.torn, hammer.refused);
    free(hammer.vector);
    client_detach(hammer.client);
    return EXIT_DONE;
}
