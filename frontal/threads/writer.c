/* Puts frames on lines, and never blocks on one. */
#include <string.h>
#include <sys/socket.h>

#include "frontal/protocols/wire.h"
#include "frontal/threads/threads.h"

static void write_frame(const struct message *message, modbus_t *scratch)
{
    struct link *link = message->link;
    pthread_mutex_lock(&link->mutex);
    if (link->fd >= 0) {
        link->requests++;
        link->patience = message->time;
        memcpy(link->request, message->frame->bytes, sizeof link->request);

        /* Half a frame would misframe the stream. On a serial port the watchdog deals with it. */
        if (!wire_for(link->line)->send(link->fd, message->frame, scratch) && !link->line->serial)
            shutdown(link->fd, SHUT_RDWR);
    }
    pthread_mutex_unlock(&link->mutex);
    frame_pool_give_back(&link->outgoing);
}

void *writer_run(void *argument)
{
    struct frontal *frontal = argument;
    modbus_t *scratch = endpoint_new_rtu_framer();
    for (;;) {
        struct message batch[MAILBOX_BATCH];
        size_t count = mailbox_take(frontal->to_writer, batch, NEVER);
        for (size_t i = 0; i < count; i++)
            write_frame(&batch[i], scratch);
    }
    return NULL;
}
