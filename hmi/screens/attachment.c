#include "hmi/screens/attachment.h"

#define ATTACH_PAUSE (500 * MILLISECOND)
#define FOLLOW_PAUSE (5 * SECOND)

static enum client_result attach(struct attachment *attachment)
{
    struct client *client = NULL;
    enum client_result result = client_attach(attachment->instance, &client, &attachment->trouble);
    attachment->next_attach = moment_monotonic() + ATTACH_PAUSE;
    if (result != CLIENT_FAILED)
        attachment->trouble.text[0] = '\0';
    if (result == CLIENT_DONE) {
        attachment_close(attachment);
        attachment->client = client;
        attachment->health = client_health(client);
        attachment->following = false;
        attachment->next_follow = 0;
    }
    return result;
}

bool attachment_open(struct attachment *attachment, struct error *error)
{
    attachment->health = FRONTAL_GONE;
    return attach(attachment) != CLIENT_FAILED || FAIL(error, "%s", attachment->trouble.text);
}

void attachment_close(struct attachment *attachment)
{
    client_detach(attachment->client);
    attachment->client = NULL;
}

bool attachment_check(struct attachment *attachment)
{
    if (attachment->health != FRONTAL_GONE)
        attachment->health = client_health(attachment->client);
    return attachment->health == FRONTAL_GONE && moment_monotonic() >= attachment->next_attach &&
           attach(attachment) == CLIENT_DONE;
}

static int64_t last_beat(const struct attachment *attachment)
{
    return (int64_t)shm_get(&attachment_header(attachment)->heartbeat);
}

int64_t attachment_deadline(const struct attachment *attachment)
{
    switch (attachment->health) {
    case FRONTAL_ALIVE:
        return last_beat(attachment) + SHM_HEARTBEAT_LOST + MILLISECOND;
    case FRONTAL_STALLED:
        return moment_monotonic() + ATTACH_PAUSE;
    default:
        return attachment->next_attach;
    }
}

void attachment_follow(struct attachment *attachment, int device)
{
    int64_t now = moment_monotonic();
    if (attachment->health != FRONTAL_ALIVE || now < attachment->next_follow ||
        (attachment->following && attachment->followed == device))
        return;
    /* A missed beat may be the start of a stall, and the request would hold up the keyboard. */
    if (now - last_beat(attachment) > 2 * SHM_HEARTBEAT_PERIOD)
        return;

    struct error error;
    attachment->followed = device;
    attachment->following = client_follow(attachment->client, device, &error) == CLIENT_DONE;
    attachment->trouble.text[0] = '\0';
    if (!attachment->following && client_health(attachment->client) == FRONTAL_ALIVE) {
        attachment->trouble = error;
        /* A refusal that is slow to come must not take the keyboard again soon. */
        attachment->next_follow = now + FOLLOW_PAUSE + 30 * (moment_monotonic() - now);
    }
}

int attachment_fd(const struct attachment *attachment)
{
    return attachment->health == FRONTAL_GONE ? -1 : client_fd(attachment->client);
}

const struct shm_header *attachment_header(const struct attachment *attachment)
{
    return attachment->client ? client_header(attachment->client) : NULL;
}
