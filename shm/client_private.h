/* Shared by the two halves of the client library: its memory and its queues. */
#ifndef SHM_CLIENT_PRIVATE_H
#define SHM_CLIENT_PRIVATE_H

#include <sys/types.h>

#include "shm/client.h"
#include "shm/instance.h"

struct client {
    struct instance instance;
    int memory;
    gid_t group; /* the frontal's */
    const struct shm_header *header;
    size_t size;
    struct layout *layouts; /* one for each device, built when first needed */

    int requests, notices; /* -1 until connected */
    uint64_t token;
    uint32_t serial;
    unsigned pending; /* kinds of notice that came while a result was awaited */
};

/* Sets the error that goes with it. */
enum client_result client_no_frontal(const struct instance *instance, struct error *error);
void client_disconnect(struct client *client);

#endif
