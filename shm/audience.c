#include "shm/audience.h"

#include <fcntl.h>
#include <mqueue.h>
#include <string.h>
#include <sys/file.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "shm/mutex.h"
#include "shm/queue.h"

/* A client that waits for its result empties its queue at once; a stopped one never does. */
#define ANSWER_PATIENCE (500 * MILLISECOND)

struct member {
    int queue; /* -1 for a free place */
    uint64_t token;
    uid_t user;
    int follows;
};

struct audience {
    struct instance instance;
    struct shm_header *header;
    int requests;
    pthread_mutex_t mutex; /* held to announce, and by the watcher to change a member */
    struct member members[CLIENTS_MAX];
};

struct audience *audience_create(const struct instance *instance, struct shm_header *header,
                                 struct error *error)
{
    /* The instance is ours, so a queue of this name is a killed frontal's. */
    mq_unlink(instance->path);
    int requests = queue_create(instance->path, sizeof(struct request), getegid(), error);
    if (requests < 0)
        return NULL;

    struct audience *audience = memory_new(1, sizeof *audience);
    audience->instance = *instance;
    audience->header = header;
    audience->requests = requests;
    mutex_init(&audience->mutex);
    for (size_t i = 0; i < CLIENTS_MAX; i++)
        audience->members[i].queue = -1;
    return audience;
}

static void seat(struct audience *audience, struct member *place, struct member member)
{
    int previous = place->queue;
    pthread_mutex_lock(&audience->mutex);
    *place = member;
    pthread_mutex_unlock(&audience->mutex);

    if (previous >= 0 && previous != member.queue)
        mq_close(previous);
    shm_add(&audience->header->clients, (uint64_t)((member.queue >= 0) - (previous >= 0)));
}

static void dismiss(struct audience *audience, struct member *member)
{
    seat(audience, member, (struct member){.queue = -1});
}

void audience_withdraw(struct audience *audience)
{
    mq_unlink(audience->instance.path);
}

int audience_fd(const struct audience *audience)
{
    return audience->requests;
}

static bool is_dead(int queue)
{
    return flock(queue, LOCK_EX | LOCK_NB) == 0;
}

void audience_sweep(struct audience *audience)
{
    for (size_t i = 0; i < CLIENTS_MAX; i++)
        if (audience->members[i].queue >= 0 && is_dead(audience->members[i].queue))
            dismiss(audience, &audience->members[i]);
}

static void send_result(int queue, const struct caller *caller, bool done, const char *text,
                        size_t length)
{
    int64_t deadline = moment_monotonic() + ANSWER_PATIENCE;
    struct notice notice = {
        .kind = NOTICE_RESULT, .token = caller->token, .serial = caller->serial, .done = done};
    do {
        notice.length = (uint16_t)MIN(length, sizeof notice.text);
        memcpy(notice.text, text, notice.length);
        text += notice.length;
        length -= notice.length;
        notice.more = length > 0;
    } while (queue_send(queue, &notice, sizeof notice, 1, deadline) && notice.more);
}

/* -1 unless it is a queue of this instance that its owner alone can read. */
static int open_client_queue(const struct audience *audience, const char *path, uid_t *owner)
{
    size_t prefix = strlen(audience->instance.path);
    if (strncmp(path, audience->instance.path, prefix) != 0 || path[prefix] != ':')
        return -1;

    struct stat status;
    int queue = mq_open(path, O_WRONLY | O_NONBLOCK);
    if (queue < 0)
        return -1;
    if (fstat(queue, &status) != 0 || status.st_mode & (S_IRGRP | S_IROTH)) {
        mq_close(queue);
        return -1;
    }
    /* The client does this too, but may be dead by now. */
    mq_unlink(path);
    *owner = status.st_uid;
    return queue;
}

static void greet(struct audience *audience, const struct request *request)
{
    static const char full[] = "the frontal has as many clients as it can serve; close one";
    struct caller caller = {.serial = request->serial};
    int queue = open_client_queue(audience, request->text, &caller.user);
    if (queue < 0)
        return;

    audience_sweep(audience);
    while (caller.place < CLIENTS_MAX && audience->members[caller.place].queue >= 0)
        caller.place++;
    if (caller.place == CLIENTS_MAX ||
        getrandom(&caller.token, sizeof caller.token, 0) != sizeof caller.token) {
        send_result(queue, &caller, false, full, strlen(full));
        mq_close(queue);
        return;
    }
    seat(audience, &audience->members[caller.place],
         (struct member){queue, caller.token, caller.user, FOLLOW_NONE});
    send_result(queue, &caller, true, "", 0);
}

static void follow(struct audience *audience, const struct caller *caller, int device)
{
    struct member changed = audience->members[caller->place];
    changed.follows = device;
    seat(audience, &audience->members[caller->place], changed);
    audience_answer(audience, caller, true, "", 0);
}

bool audience_receive(struct audience *audience, struct request *request, struct caller *caller)
{
    if (mq_receive(audience->requests, (char *)request, sizeof *request, NULL) != sizeof *request ||
        request->version != SHM_VERSION)
        return false;
    request->name[sizeof request->name - 1] = '\0';
    request->text[sizeof request->text - 1] = '\0';
    if (request->kind == REQUEST_HELLO) {
        greet(audience, request);
        return false;
    }

    *caller = (struct caller){.token = request->token, .serial = request->serial};
    while (caller->place < CLIENTS_MAX && !audience_has(audience, caller))
        caller->place++;
    if (caller->place == CLIENTS_MAX)
        return false;

    /* What a client asked before it gave up and left must not be done late. */
    struct member *member = &audience->members[caller->place];
    caller->user = member->user;
    if (request->kind == REQUEST_GOODBYE || is_dead(member->queue))
        dismiss(audience, member);
    else if (request->kind == REQUEST_FOLLOW)
        follow(audience, caller, request->number);
    else
        return true;
    return false;
}

bool audience_has(const struct audience *audience, const struct caller *caller)
{
    const struct member *member = &audience->members[caller->place];
    return member->queue >= 0 && member->token == caller->token;
}

void audience_answer(struct audience *audience, const struct caller *caller, bool done,
                     const char *text, size_t length)
{
    if (audience_has(audience, caller))
        send_result(audience->members[caller->place].queue, caller, done, text, length);
}

/* A full queue drops the notice: the client has others to wake it, and catches up from the ring. */
static void notify(const struct member *member, enum notice_kind kind, size_t device, uint64_t seq)
{
    struct notice notice;
    notice.kind = kind;
    notice.device = (uint32_t)device;
    notice.seq = seq;
    queue_send(member->queue, &notice, offsetof(struct notice, token), 0, 0);
}

void audience_announce(struct audience *audience, enum notice_kind kind)
{
    pthread_mutex_lock(&audience->mutex);
    for (size_t i = 0; i < CLIENTS_MAX; i++)
        if (audience->members[i].queue >= 0)
            notify(&audience->members[i], kind, 0, 0);
    pthread_mutex_unlock(&audience->mutex);
}

void audience_announce_vectors(struct audience *audience, const size_t *devices, size_t count)
{
    if (shm_get(&audience->header->clients) == 0)
        return;
    pthread_mutex_lock(&audience->mutex);
    for (size_t i = 0; i < CLIENTS_MAX; i++) {
        const struct member *member = &audience->members[i];
        for (size_t j = count; member->queue >= 0 && j-- > 0;) {
            if (member->follows == FOLLOW_ALL || member->follows == (int)devices[j]) {
                notify(member, NOTICE_VECTORS, devices[j],
                       shm_get(&shm_device(audience->header, devices[j])->latest_seq));
                break;
            }
        }
    }
    pthread_mutex_unlock(&audience->mutex);
}
