#include "shm/queue.h"

#include <errno.h>
#include <fcntl.h>
#include <mqueue.h>
#include <poll.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/moment.h"
#include "shm/messages.h"

int queue_create(const char *path, size_t message_size, gid_t group, struct error *error)
{
    struct mq_attr attributes = {.mq_maxmsg = QUEUE_DEPTH, .mq_msgsize = (long)message_size};
    mqd_t queue = mq_open(path, O_RDONLY | O_CREAT | O_EXCL | O_NONBLOCK, 0600, &attributes);
    if (queue < 0) {
        const char *advice = errno == EMFILE   ? "; this user's limit (ulimit -q or -n) is reached"
                             : errno == ENOSPC ? "; fs.mqueue.queues_max is reached"
                             : errno == EINVAL ? "; fs.mqueue.msg_max or msgsize_max is below stock"
                                               : "";
        error_set(error, "cannot create the message queue %s: %s%s", path, strerror(errno), advice);
        return -1;
    }
    /* An owner outside the group is the frontal's own user, who needs no group right. */
    if (fchown(queue, (uid_t)-1, group) == 0)
        fchmod(queue, 0620);
    return queue;
}

bool queue_send(int queue, const void *message, size_t size, unsigned priority, int64_t deadline)
{
    while (mq_send(queue, message, size, priority) != 0) {
        if (errno != EAGAIN || deadline == 0 || moment_monotonic() >= deadline)
            return false;
        poll(&(struct pollfd){.fd = queue, .events = POLLOUT}, 1, moment_poll_timeout(deadline));
    }
    return true;
}
