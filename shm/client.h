/* The client library: reads a running frontal's shared memory and sends it requests. */
#ifndef SHM_CLIENT_H
#define SHM_CLIENT_H

#include "common/base/buffer.h"
#include "common/base/error.h"
#include "common/vector/vector.h"
#include "shm/layout.h"
#include "shm/messages.h"

struct client;

enum client_result {
    CLIENT_DONE,
    CLIENT_FAILED,     /* refused or failed; the error says why */
    CLIENT_NO_FRONTAL, /* none runs on this instance; the error says so */
};

/* Maps the shared memory, which is all that reading needs. The frontal does not notice. */
enum client_result client_attach(const char *instance, struct client **client, struct error *error);
void client_detach(struct client *client);

/* Valid until the client detaches, even after the frontal's death. */
const struct shm_header *client_header(const struct client *client);
const struct layout *client_layout(struct client *client, size_t device);

/* The index, or -1 with an error that suggests the nearest name. */
int client_find_device(const struct client *client, const char *name, struct error *error);
int client_find_head(const struct client *client, const char *name, struct error *error);

enum frontal_health {
    FRONTAL_ALIVE,
    FRONTAL_STALLED, /* the process exists, but its clock does not beat */
    FRONTAL_GONE,    /* detach; a later client_attach finds its successor */
};

enum frontal_health client_health(const struct client *client);

/* Done if the frontal is alive; otherwise the error says what it is. */
enum client_result client_check(const struct client *client, struct error *error);

/* The published vector `seq`, unless it is not yet, or no longer, in the device's history. */
bool client_read(struct client *client, size_t device, uint64_t seq, struct vector *vector);

/*
 * The first vector after `*seq` that the history still holds; false when there is none yet.
 * Moves `*seq` to it, and sets `*missed` to the number of vectors passed over. The history
 * begins with what the archive had of earlier runs, below `first_seq`; gaps there are not missed.
 */
bool client_read_next(struct client *client, size_t device, uint64_t *seq, struct vector *vector,
                      uint64_t *missed);

/*
 * What may be shown as the device's values now: its latest vector, made bad if the device is
 * stopped or the frontal's clock is, and suspect if the next is long overdue. Before the first
 * vector, `seq` is 0 and all is bad.
 */
void client_current(struct client *client, size_t device, struct vector *vector);

/* The next calls open the client's message queue when they first need it. */

/* Sends a request and waits for its result, whose text is appended to `answer` unless NULL. */
enum client_result client_request(struct client *client, const struct request *request,
                                  struct buffer *answer, struct error *error);

/* A request that names one device or head, or nothing with "". */
enum client_result client_ask(struct client *client, enum request_kind kind, const char *name,
                              struct buffer *answer, struct error *error);

/* Has vectors announced: those of one device, FOLLOW_ALL or FOLLOW_NONE. Other notices all come. */
enum client_result client_follow(struct client *client, int device, struct error *error);

/* For poll(): readable when notices wait. -1 before the first request. */
int client_fd(const struct client *client);

/*
 * Sleeps until a notice comes, a signal is caught or the monotonic `deadline` passes (0 does not
 * sleep), and empties the queue. Returns a bit (1 << kind) for each kind that came. A full queue
 * drops notices, so after any notice look at all that matters. A killed frontal announces
 * nothing: sleep SHM_HEARTBEAT_LOST at most, then ask client_health.
 */
unsigned client_wait(struct client *client, int64_t deadline);

#endif
