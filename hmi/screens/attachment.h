/* The console's hold on a frontal, through its deaths and restarts. */
#ifndef HMI_SCREENS_ATTACHMENT_H
#define HMI_SCREENS_ATTACHMENT_H

#include "shm/client.h"

/* Set `instance`, zero the rest, and call attachment_open. Others only read the fields. */
struct attachment {
    const char *instance;
    /* NULL before the first frontal. A dead one's is kept, for its last values, until the next. */
    struct client *client;
    enum frontal_health health;
    struct error trouble; /* why attaching or following fails; "" when only the frontal lacks */

    bool following;
    int followed;
    int64_t next_attach, next_follow;
};

/* False only for what waiting cannot mend, such as a wrong name or missing rights. */
bool attachment_open(struct attachment *attachment, struct error *error);
void attachment_close(struct attachment *attachment);

/* Renews `health`. True when `client` is a new one: what came from the old is then invalid. */
bool attachment_check(struct attachment *attachment);

/* When attachment_check is next needed, on the monotonic clock. */
int64_t attachment_deadline(const struct attachment *attachment);

/* As client_follow, but only when something changes and the frontal can answer. */
void attachment_follow(struct attachment *attachment, int device);

/* What to sleep on for notices, or -1. */
int attachment_fd(const struct attachment *attachment);

/* NULL before the first frontal. */
const struct shm_header *attachment_header(const struct attachment *attachment);

#endif
