/*
 * The frontal's side of the message queues: the request queue, and its clients. Any thread may
 * announce, which never waits on a client; the rest is for the watcher alone.
 */
#ifndef SHM_AUDIENCE_H
#define SHM_AUDIENCE_H

#include <sys/types.h>

#include "shm/instance.h"
#include "shm/layout.h"
#include "shm/messages.h"

struct audience;

/* A client, as the kernel and its token identify it. */
struct caller {
    size_t place; /* below CLIENTS_MAX; another client may have it after this one leaves */
    uint64_t token;
    uint32_t serial; /* of its request */
    uid_t user;
};

struct audience *audience_create(const struct instance *instance, struct shm_header *header,
                                 struct error *error);

/* Removes the name of the request queue, before the process ends. */
void audience_withdraw(struct audience *audience);

/* For poll(): readable when a request waits. */
int audience_fd(const struct audience *audience);

/*
 * Takes one message from the request queue. True if it is a request for the watcher, with its
 * texts ended, from a client that still lives. Greetings and nonsense are dealt with here.
 */
bool audience_receive(struct audience *audience, struct request *request, struct caller *caller);

/* Does nothing if the caller has left. */
void audience_answer(struct audience *audience, const struct caller *caller, bool done,
                     const char *text, size_t length);

bool audience_has(const struct audience *audience, const struct caller *caller);

/* Frees the places of dead clients. */
void audience_sweep(struct audience *audience);

void audience_announce(struct audience *audience, enum notice_kind kind);

/* One notice to each client that follows any of these devices. */
void audience_announce_vectors(struct audience *audience, const size_t *devices, size_t count);

#endif
