/* The half of the client library that sends requests and sleeps on notices. */
#include "shm/client_private.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <mqueue.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/text/text.h"
#include "shm/queue.h"

/* A watcher that cannot open our queue has no way to say so. */
#define GREETING_PATIENCE (10 * SECOND)

static enum client_result check_frontal(const struct client *client, int64_t deadline,
                                        struct error *error)
{
    enum frontal_health health = client_health(client);
    if (health == FRONTAL_GONE)
        return client_no_frontal(&client->instance, error);
    if (health == FRONTAL_ALIVE && moment_monotonic() < deadline)
        return CLIENT_DONE;
    error_set(error, "the frontal on the instance '%s' (process %" PRIu64 ") does not respond",
              client->instance.name, client->header->pid);
    return CLIENT_FAILED;
}

enum client_result client_check(const struct client *client, struct error *error)
{
    return check_frontal(client, NEVER, error);
}

static enum client_result send_request(struct client *client, struct request request,
                                       int64_t deadline, struct error *error)
{
    request.version = SHM_VERSION;
    request.token = client->token;
    request.serial = ++client->serial;
    for (;;) {
        enum client_result result = check_frontal(client, deadline, error);
        if (result != CLIENT_DONE || queue_send(client->requests, &request, sizeof request, 0,
                                                moment_monotonic() + SHM_HEARTBEAT_PERIOD))
            return result;
    }
}

/* Takes one message. Other notices than results are remembered for client_wait. */
static bool take(struct client *client, struct notice *notice)
{
    ssize_t size = mq_receive(client->notices, (char *)notice, sizeof *notice, NULL);
    if (size < 0)
        return false;
    if ((size_t)size < sizeof notice->kind || notice->kind > NOTICE_TRACE ||
        (notice->kind == NOTICE_RESULT && size != sizeof *notice))
        notice->kind = 0;
    else if (notice->kind != NOTICE_RESULT)
        client->pending |= 1U << notice->kind;
    return true;
}

static void sleep_on_queue(const struct client *client, int64_t deadline)
{
    poll(&(struct pollfd){.fd = client->notices, .events = POLLIN}, 1,
         moment_poll_timeout(deadline));
}

static enum client_result await_result(struct client *client, int64_t deadline,
                                       struct buffer *answer, struct error *error)
{
    struct notice notice;
    for (;;) {
        /* Asked first: a result sent just before the frontal ended is then still taken. */
        enum client_result health = check_frontal(client, deadline, error);
        while (take(client, &notice)) {
            if (notice.kind != NOTICE_RESULT || notice.serial != client->serial ||
                (client->token && notice.token != client->token))
                continue;
            size_t length = MIN(notice.length, sizeof notice.text);
            if (!notice.done) {
                error_set(error, "%.*s", (int)length, notice.text);
                return CLIENT_FAILED;
            }
            client->token = notice.token;
            if (answer)
                buffer_add(answer, notice.text, length);
            if (!notice.more)
                return CLIENT_DONE;
        }
        if (health != CLIENT_DONE)
            return health;
        sleep_on_queue(client, moment_monotonic() + SHM_HEARTBEAT_PERIOD);
    }
}

static enum client_result greet(struct client *client, struct error *error)
{
    struct request hello = {.kind = REQUEST_HELLO};
    int64_t now = moment_monotonic();
    snprintf(hello.text, sizeof hello.text, "%s:%d.%" PRIx64, client->instance.path, (int)getpid(),
             (uint64_t)now);
    client->notices = queue_create(hello.text, sizeof(struct notice), client->group, error);
    if (client->notices < 0)
        return CLIENT_FAILED;
    flock(client->notices, LOCK_SH);

    enum client_result result = send_request(client, hello, now + GREETING_PATIENCE, error);
    if (result == CLIENT_DONE)
        result = await_result(client, now + GREETING_PATIENCE, NULL, error);
    mq_unlink(hello.text);
    return result;
}

static enum client_result connect_queues(struct client *client, struct error *error)
{
    if (client->notices >= 0)
        return CLIENT_DONE;

    client->requests = mq_open(client->instance.path, O_WRONLY | O_NONBLOCK);
    if (client->requests < 0 && errno == ENOENT)
        return client_no_frontal(&client->instance, error);
    if (client->requests < 0) {
        error_set(error, "cannot open the request queue of the instance '%s': %s",
                  client->instance.name, strerror(errno));
        return CLIENT_FAILED;
    }

    /* While our queue has a name, a Ctrl-C would leave it behind. */
    sigset_t all, previous;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &previous);
    enum client_result result = greet(client, error);
    sigprocmask(SIG_SETMASK, &previous, NULL);

    if (result != CLIENT_DONE)
        client_disconnect(client);
    return result;
}

void client_disconnect(struct client *client)
{
    struct request goodbye = {SHM_VERSION, REQUEST_GOODBYE, .token = client->token};
    if (client->token)
        queue_send(client->requests, &goodbye, sizeof goodbye, 0, 0);
    if (client->requests >= 0)
        mq_close(client->requests);
    if (client->notices >= 0)
        mq_close(client->notices);
    client->requests = client->notices = -1;
    client->token = 0;
}

enum client_result client_request(struct client *client, const struct request *request,
                                  struct buffer *answer, struct error *error)
{
    enum client_result result = connect_queues(client, error);
    if (result == CLIENT_DONE)
        result = send_request(client, *request, NEVER, error);
    return result == CLIENT_DONE ? await_result(client, NEVER, answer, error) : result;
}

enum client_result client_ask(struct client *client, enum request_kind kind, const char *name,
                              struct buffer *answer, struct error *error)
{
    struct request request = {.kind = kind};
    text_copy(request.name, sizeof request.name, name);
    return client_request(client, &request, answer, error);
}

enum client_result client_follow(struct client *client, int device, struct error *error)
{
    return client_request(client, &(struct request){.kind = REQUEST_FOLLOW, .number = device}, NULL,
                          error);
}

int client_fd(const struct client *client)
{
    return client->notices;
}

unsigned client_wait(struct client *client, int64_t deadline)
{
    struct notice notice;
    if (!client->pending && deadline != 0)
        sleep_on_queue(client, deadline);
    /* Bounded, since a fast device refills the queue as it is emptied. */
    for (int i = 0; i < QUEUE_DEPTH && client->notices >= 0 && take(client, &notice); i++)
        continue;

    unsigned kinds = client->pending;
    client->pending = 0;
    return kinds;
}
