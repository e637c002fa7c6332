/* The half of the client library that reads shared memory. */
#include "shm/client_private.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/text/nearest.h"
#include "shm/slot.h"

/* Beyond two periods and this, the latest vector no longer stands for the present. */
#define OVERDUE_MARGIN (2 * SECOND)

enum client_result client_no_frontal(const struct instance *instance, struct error *error)
{
    error_set(error,
              "no frontal is running on the instance '%s'; start one, or name another with "
              "--instance",
              instance->name);
    return CLIENT_NO_FRONTAL;
}

static enum client_result map(struct client *client, struct error *error)
{
    const struct instance *instance = &client->instance;
    client->memory = shm_open(instance->path, O_RDONLY, 0);
    if (client->memory < 0 && errno != ENOENT) {
        error_set(error, "cannot read the instance '%s': %s%s", instance->name, strerror(errno),
                  errno == EACCES ? "; only members of the frontal's Unix group may" : "");
        return CLIENT_FAILED;
    }

    struct stat status;
    if (client->memory < 0 || !instance_is_held(client->memory) ||
        fstat(client->memory, &status) != 0 || (size_t)status.st_size < sizeof(struct shm_header))
        return client_no_frontal(instance, error);

    const struct shm_header *header =
        mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_SHARED, client->memory, 0);
    if (header == MAP_FAILED) {
        error_set(error, "cannot map the instance '%s': %s", instance->name, strerror(errno));
        return CLIENT_FAILED;
    }
    client->header = header;
    client->size = (size_t)status.st_size;
    client->group = status.st_gid;

    if (shm_get(&header->magic) != SHM_MAGIC || header->size > client->size)
        return client_no_frontal(instance, error); /* it is only starting */
    if (header->version != SHM_VERSION) {
        error_set(error, "the frontal on the instance '%s' is of another version; restart it",
                  instance->name);
        return CLIENT_FAILED;
    }
    client->layouts = memory_new(header->device_count, sizeof *client->layouts);
    return CLIENT_DONE;
}

enum client_result client_attach(const char *instance, struct client **attached,
                                 struct error *error)
{
    struct client *client = memory_new(1, sizeof *client);
    client->memory = client->requests = client->notices = -1;

    enum client_result result =
        instance_set(&client->instance, instance, error) ? map(client, error) : CLIENT_FAILED;
    *attached = result == CLIENT_DONE ? client : NULL;
    if (result != CLIENT_DONE)
        client_detach(client);
    return result;
}

void client_detach(struct client *client)
{
    if (!client)
        return;
    client_disconnect(client);
    for (size_t i = 0; client->layouts && i < client->header->device_count; i++)
        free(client->layouts[i].columns);
    free(client->layouts);
    if (client->header)
        munmap((void *)client->header, client->size);
    if (client->memory >= 0)
        close(client->memory);
    free(client);
}

const struct shm_header *client_header(const struct client *client)
{
    return client->header;
}

const struct layout *client_layout(struct client *client, size_t device)
{
    const struct shm_header *header = client->header;
    const struct shm_device *entry = shm_device(header, device);
    struct layout *layout = &client->layouts[device];
    if (layout->columns)
        return layout;

    layout->count = entry->channel_count;
    layout->columns = memory_new(layout->count, sizeof *layout->columns);
    for (size_t i = 0; i < layout->count; i++) {
        const struct shm_channel *channel = shm_channel(header, entry, i);
        layout->columns[i] = (struct column){.name = shm_text(header, channel->name),
                                             .unit = shm_text(header, channel->unit),
                                             .kind = channel->kind,
                                             .cell_count = channel->cell_count};
    }
    layout_place(layout);
    return layout;
}

static int find(const struct shm_header *header, bool head, const char *name, struct error *error)
{
    struct nearest nearest = {.wanted = name};
    for (size_t i = 0; i < (head ? header->head_count : header->device_count); i++) {
        const char *known =
            shm_text(header, head ? shm_head(header, i)->name : shm_device(header, i)->name);
        if (strcmp(known, name) == 0)
            return (int)i;
        nearest_offer(&nearest, known);
    }
    error_set(error, "there is no %s '%s'%s", head ? "head" : "device", name,
              nearest.best ? nearest_hint(&nearest) : "; 'frontalctl status' lists them");
    return -1;
}

int client_find_device(const struct client *client, const char *name, struct error *error)
{
    return find(client->header, false, name, error);
}

int client_find_head(const struct client *client, const char *name, struct error *error)
{
    return find(client->header, true, name, error);
}

enum frontal_health client_health(const struct client *client)
{
    if (!instance_is_held(client->memory))
        return FRONTAL_GONE;
    int64_t silence = moment_monotonic() - (int64_t)shm_get(&client->header->heartbeat);
    return silence > SHM_HEARTBEAT_LOST ? FRONTAL_STALLED : FRONTAL_ALIVE;
}

static bool read_slot(struct client *client, size_t device, uint64_t seq, struct vector *vector)
{
    const struct shm_device *entry = shm_device(client->header, device);
    struct ring ring = ring_at(client->header, entry->ring, entry->slot_count,
                               client_layout(client, device)->vector_size);
    return ring_read(&ring, seq, vector);
}

static uint64_t oldest_seq(const struct shm_device *entry, uint64_t latest)
{
    return latest >= entry->history ? latest - entry->history + 1 : 1;
}

bool client_read(struct client *client, size_t device, uint64_t seq, struct vector *vector)
{
    const struct shm_device *entry = shm_device(client->header, device);
    uint64_t latest = shm_get(&entry->latest_seq);
    return seq <= latest && seq >= oldest_seq(entry, latest) &&
           read_slot(client, device, seq, vector);
}

bool client_read_next(struct client *client, size_t device, uint64_t *seq, struct vector *vector,
                      uint64_t *missed)
{
    const struct shm_device *entry = shm_device(client->header, device);
    uint64_t wanted = MAX(*seq + 1, entry->first_seq);

    for (uint64_t next = *seq + 1;; next++) {
        uint64_t latest = shm_get(&entry->latest_seq);
        next = MAX(next, oldest_seq(entry, latest));
        if (next > latest)
            return false;
        if (read_slot(client, device, next, vector)) {
            *missed = next > wanted ? next - wanted : 0;
            *seq = next;
            return true;
        }
    }
}

void client_current(struct client *client, size_t device, struct vector *vector)
{
    const struct shm_device *entry = shm_device(client->header, device);
    const struct layout *layout = client_layout(client, device);
    bool running = shm_get(&entry->state) == DEVICE_RUNNING;
    uint64_t seq = MAX(shm_get(&entry->latest_seq), 1) - 1, missed;

    if (!client_read_next(client, device, &seq, vector, &missed) || vector->seq < entry->first_seq)
        memset(vector, 0, layout->vector_size);

    int64_t now = moment_monotonic();
    if (client_health(client) != FRONTAL_ALIVE || shm_get(&client->header->stopping))
        vector_degrade(layout, vector, QUALITY_BAD, REASON_NO_FRONTAL);
    else if (!running)
        vector_degrade(layout, vector, QUALITY_BAD, REASON_STOPPED);
    else if (vector->seq < shm_get(&entry->started_seq))
        vector_degrade(layout, vector, QUALITY_BAD, REASON_NOT_READ);
    else if (now - (int64_t)shm_get(&entry->published_at) >
             2 * shm_device_period(entry) + OVERDUE_MARGIN)
        vector_degrade(layout, vector, QUALITY_SUSPECT, REASON_LATE);
}
