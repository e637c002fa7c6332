#include "frontal/mailbox.h"

#include <assert.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stdbool.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "shm/mutex.h"

/* It sleeps on a semaphore: a condition variable can make the sender wait for the receiver. */
struct mailbox {
    pthread_mutex_t mutex;
    size_t depth, first, count;
    bool sleeping;
    atomic_bool wake_owed;
    sem_t bell;
    struct message messages[];
};

struct mailbox *mailbox_create(size_t depth)
{
    struct mailbox *mailbox = memory_new(1, sizeof *mailbox + depth * sizeof(struct message));
    mailbox->depth = depth;
    mutex_init(&mailbox->mutex);
    sem_init(&mailbox->bell, 0, 0);
    return mailbox;
}

void mailbox_put(struct mailbox *mailbox, struct message message)
{
    pthread_mutex_lock(&mailbox->mutex);
    assert(mailbox->count < mailbox->depth);
    mailbox->messages[(mailbox->first + mailbox->count++) % mailbox->depth] = message;
    if (mailbox->sleeping)
        mailbox->wake_owed = true;
    mailbox->sleeping = false;
    pthread_mutex_unlock(&mailbox->mutex);
}

void mailbox_wake(struct mailbox *mailbox)
{
    if (mailbox->wake_owed && atomic_exchange(&mailbox->wake_owed, false))
        sem_post(&mailbox->bell);
}

void mailbox_send(struct mailbox *mailbox, struct message message)
{
    mailbox_put(mailbox, message);
    mailbox_wake(mailbox);
}

static size_t take(struct mailbox *mailbox, struct message *batch, bool sleep_if_empty)
{
    pthread_mutex_lock(&mailbox->mutex);
    size_t count = MIN(mailbox->count, MAILBOX_BATCH);
    for (size_t i = 0; i < count; i++)
        batch[i] = mailbox->messages[(mailbox->first + i) % mailbox->depth];
    mailbox->first = (mailbox->first + count) % mailbox->depth;
    mailbox->count -= count;
    mailbox->sleeping = count == 0 && sleep_if_empty;
    pthread_mutex_unlock(&mailbox->mutex);
    return count;
}

size_t mailbox_take(struct mailbox *mailbox, struct message batch[MAILBOX_BATCH], int64_t deadline)
{
    size_t count = take(mailbox, batch, true);
    if (count > 0)
        return count;

    struct timespec until = moment_timespec(deadline);
    if (deadline == NEVER)
        sem_wait(&mailbox->bell);
    else
        sem_clockwait(&mailbox->bell, CLOCK_MONOTONIC, &until);
    return take(mailbox, batch, false);
}
