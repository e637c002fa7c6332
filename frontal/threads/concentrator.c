/* Owns the state of every line and head: a thin shell around frontal/traffic. */
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include "common/base/memory.h"
#include "frontal/threads/journal.h"
#include "frontal/threads/threads.h"

/* At shutdown, for the ASCII heads to hear that their devices have stopped. */
#define PARTING_TIME (700 * MILLISECOND)

struct concentrator {
    struct frontal *frontal;
    struct traffic *traffic;
    bool traced, state_changed; /* since clients were last told */
    int64_t quit_at;
};

static void trace(struct concentrator *concentrator, const struct link *link, bool sent,
                  const struct frame *frame)
{
    if (!link->traced || frame->size == 0)
        return;
    segment_trace(concentrator->frontal->segment, link->line, sent, frame->bytes, frame->size);
    concentrator->traced = true;
}

static struct link *link_of(void *context, const struct line *line)
{
    return &((struct concentrator *)context)->frontal->links[line->index];
}

static void on_connect(void *context, const struct line *line)
{
    sem_post(&link_of(context, line)->connect_order);
}

static void on_disconnect(void *context, const struct line *line)
{
    struct link *link = link_of(context, line);
    pthread_mutex_lock(&link->mutex);
    if (link->fd >= 0)
        shutdown(link->fd, SHUT_RDWR); /* the reader wakes, and closes it */
    pthread_mutex_unlock(&link->mutex);
}

static void on_send(void *context, const struct line *line, const uint8_t *bytes, size_t size,
                    int64_t patience)
{
    struct link *link = link_of(context, line);
    struct frame *frame = frame_pool_take(&link->outgoing, false);
    if (!frame)
        return; /* the writer is far behind; the watchdog counts a failed attempt */
    memcpy(frame->bytes, bytes, size);
    frame->size = size;
    trace(context, link, true, frame);
    mailbox_put(
        link->frontal->to_writer,
        (struct message){.kind = MESSAGE_SEND, .link = link, .frame = frame, .time = patience});
}

static void on_scanned(void *context, const struct device *device)
{
    struct concentrator *concentrator = context;
    mailbox_put(concentrator->frontal->to_acquisition,
                (struct message){.kind = MESSAGE_SCANNED, .device = device});
}

static void on_answered(void *context, struct demand *demand)
{
    struct frontal *frontal = ((struct concentrator *)context)->frontal;
    frontal->demands_ended[demand->slot] = true;
    eventfd_write(frontal->watcher_bell, 1);
}

static void on_event(void *context, const char *code, const char *device, const char *head,
                     const char *text)
{
    struct concentrator *concentrator = context;
    journal_post(concentrator->frontal->journal,
                 (struct journal_entry){.code = code, .device = device, .head = head}, "%s", text);
    concentrator->state_changed = true;
}

struct concentrator *concentrator_create(struct frontal *frontal)
{
    const struct definitions *definitions = frontal->definitions;
    struct concentrator *concentrator = memory_new(1, sizeof *concentrator);
    struct reading **readings = memory_new(definitions->device_count, sizeof(struct reading *));
    for (size_t i = 0; i < definitions->device_count; i++)
        readings[i] = chain_readings(frontal->scans[i].chain);

    struct traffic_outputs outputs = {concentrator, on_connect,  on_disconnect, on_send,
                                      on_scanned,   on_answered, on_event};
    concentrator->frontal = frontal;
    concentrator->quit_at = NEVER;
    concentrator->traffic =
        traffic_create(definitions, readings, segment_line(frontal->segment, 0),
                       segment_head(frontal->segment, 0), outputs, moment_monotonic());
    free(readings);
    return concentrator;
}

static void handle(struct concentrator *concentrator, const struct message *message, int64_t now)
{
    struct frontal *frontal = concentrator->frontal;
    struct traffic *traffic = concentrator->traffic;
    switch (message->kind) {
    case MESSAGE_SCAN:
        traffic_scan(traffic, message->device, message->time, now);
        break;
    case MESSAGE_RECEIVED:
        trace(concentrator, message->link, false, message->frame);
        traffic_received(traffic, message->link->line, message->frame, now);
        frame_pool_give_back(&message->link->incoming);
        break;
    case MESSAGE_OPENED:
        traffic_opened(traffic, message->link->line, now);
        break;
    case MESSAGE_CLOSED: {
        /* Copied, since the reader may be told to connect again meanwhile. */
        struct error cause = message->link->cause;
        traffic_closed(traffic, message->link->line, message->link->reason, cause.text, now);
        break;
    }
    case MESSAGE_DEMAND:
        traffic_demand(traffic, message->demand, now);
        break;
    case MESSAGE_START:
        traffic_start(traffic, message->device, now);
        mailbox_put(frontal->to_acquisition, *message);
        break;
    case MESSAGE_STOP:
        traffic_stop(traffic, message->device, now);
        mailbox_put(frontal->to_acquisition, *message);
        break;
    default:
        for (size_t i = 0; i < frontal->definitions->device_count; i++)
            traffic_stop(traffic, &frontal->definitions->devices[i], now);
        mailbox_put(frontal->to_acquisition, *message);
        concentrator->quit_at = now + PARTING_TIME;
        break;
    }
}

static void pass_on(struct concentrator *concentrator)
{
    struct frontal *frontal = concentrator->frontal;
    mailbox_wake(frontal->to_writer);
    mailbox_wake(frontal->to_acquisition);
    if (concentrator->traced)
        audience_announce(frontal->audience, NOTICE_TRACE);
    if (concentrator->state_changed)
        audience_announce(frontal->audience, NOTICE_STATE);
    concentrator->traced = concentrator->state_changed = false;
}

void *concentrator_run(void *argument)
{
    struct concentrator *concentrator = argument;
    for (int64_t wake = 0;;) {
        struct message batch[MAILBOX_BATCH];
        size_t count = mailbox_take(concentrator->frontal->to_concentrator, batch,
                                    MIN(wake, concentrator->quit_at));
        int64_t now = moment_monotonic();
        for (size_t i = 0; i < count; i++)
            handle(concentrator, &batch[i], now);

        /* A full batch may hide replies that came in time: no watchdog fires before them. */
        wake = count == MAILBOX_BATCH ? 0 : traffic_tick(concentrator->traffic, now);
        pass_on(concentrator);
        if (concentrator->quit_at != NEVER &&
            (now >= concentrator->quit_at || !traffic_is_parting(concentrator->traffic)))
            return NULL;
    }
}
