/* Connects one line when told to, and listens on it until it ends. */
#include <poll.h>
#include <string.h>

#include "common/base/memory.h"
#include "frontal/protocols/wire.h"
#include "frontal/threads/threads.h"

/* Scans give up sooner, on their heads' timeouts. */
#define CONNECT_TIMEOUT (4 * SECOND)

/* A line that babbles must not hold a processor at real-time priority. */
#define BABBLE_PAUSE MILLISECOND
enum {
    WAKES_FOR_ONE_REQUEST = 32
};

struct reader {
    struct link *link;
    struct listener listener;
    struct frame *spare; /* taken from the pool, and not used yet */
    uint64_t requests;   /* as last seen */
    unsigned wakes;      /* since then */
};

static void tell(const struct reader *reader, enum message_kind kind, struct frame *frame)
{
    mailbox_send(reader->link->frontal->to_concentrator,
                 (struct message){.kind = kind, .link = reader->link, .frame = frame});
}

static void set_fd(struct reader *reader, int fd)
{
    pthread_mutex_lock(&reader->link->mutex);
    reader->link->fd = fd;
    reader->requests = reader->link->requests;
    pthread_mutex_unlock(&reader->link->mutex);
}

static void learn_last_request(struct reader *reader)
{
    struct link *link = reader->link;
    struct listener *listener = &reader->listener;
    pthread_mutex_lock(&link->mutex);
    if (reader->requests != link->requests) {
        reader->requests = link->requests;
        reader->wakes = 0;
        memcpy(listener->request, link->request, sizeof listener->request);
        listener->patience = link->patience;
        listener->awaited = true;
        listener->echo_due = link->line->echo;
    }
    pthread_mutex_unlock(&link->mutex);
}

static enum wire_result listen_to(struct reader *reader)
{
    struct link *link = reader->link;
    struct listener *listener = &reader->listener;
    struct pollfd line = {.fd = endpoint_fd(listener->endpoint), .events = POLLIN};

    listener->awaited = listener->echo_due = listener->has_more = false;
    listener->backlog_size = 0;
    for (;;) {
        if (!reader->spare)
            reader->spare = frame_pool_take(&link->incoming, true);
        if (++reader->wakes > WAKES_FOR_ONE_REQUEST)
            moment_sleep(BABBLE_PAUSE);
        if (!listener->has_more && poll(&line, 1, -1) <= 0)
            continue;
        learn_last_request(reader);

        enum wire_result result =
            wire_for(link->line)->receive(listener, reader->spare, &link->cause);
        if (result == WIRE_FRAME || result == WIRE_MISFRAMED) {
            tell(reader, MESSAGE_RECEIVED, reader->spare);
            reader->spare = NULL;
        }
        if (result == WIRE_CLOSED || result == WIRE_MISFRAMED)
            return result;
    }
}

void *reader_run(void *argument)
{
    struct link *link = argument;
    struct reader reader = {
        .link = link,
        .listener = {.line = link->line,
                     .endpoint = endpoint_create(link->line),
                     .patience = SECOND,
                     .backlog = memory_new(wire_for(link->line)->frame_max, 1)},
    };
    for (;;) {
        if (sem_wait(&link->connect_order) != 0)
            continue;
        link->reason = REASON_UNREACHABLE;
        if (endpoint_open(reader.listener.endpoint, CONNECT_TIMEOUT, &link->cause)) {
            set_fd(&reader, endpoint_fd(reader.listener.endpoint));
            tell(&reader, MESSAGE_OPENED, NULL);
            if (listen_to(&reader) == WIRE_MISFRAMED)
                link->reason = REASON_GARBLED;
            set_fd(&reader, -1);
            endpoint_close(reader.listener.endpoint);
        }
        tell(&reader, MESSAGE_CLOSED, NULL);
    }
    return NULL;
}
