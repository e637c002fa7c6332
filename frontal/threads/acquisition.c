/* Turns raw readings into vectors, and publishes them. */
#include "frontal/threads/threads.h"

static void change_state(struct frontal *frontal, const struct device *device, bool running)
{
    struct shm_device *entry = segment_device(frontal->segment, device->index);
    struct scan *scan = &frontal->scans[device->index];
    if (running) {
        chain_restart(scan->chain);
        shm_set(&entry->started_seq, shm_get(&entry->latest_seq) + 1);
    } else {
        scan->under_way = false; /* the concentrator has abandoned it */
    }
    shm_set(&entry->state, running ? DEVICE_RUNNING : DEVICE_STOPPED);
    audience_announce(frontal->audience, NOTICE_STATE);
    sem_post(&frontal->settled);
}

static void publish(struct frontal *frontal, const struct device *device)
{
    struct scan *scan = &frontal->scans[device->index];
    segment_publish(frontal->segment, device, chain_run(scan->chain, scan->time));
    scan->under_way = false;
}

void *acquisition_run(void *argument)
{
    struct frontal *frontal = argument;
    for (bool quit = false; !quit;) {
        struct message batch[MAILBOX_BATCH];
        size_t published[MAILBOX_BATCH], published_count = 0;
        size_t count = mailbox_take(frontal->to_acquisition, batch, NEVER);

        for (size_t i = 0; i < count; i++) {
            if (batch[i].kind == MESSAGE_SCANNED) {
                publish(frontal, batch[i].device);
                published[published_count++] = batch[i].device->index;
            } else if (batch[i].kind == MESSAGE_QUIT) {
                quit = true;
            } else {
                change_state(frontal, batch[i].device, batch[i].kind == MESSAGE_START);
            }
        }
        audience_announce_vectors(frontal->audience, published, published_count);
    }
    return NULL;
}
