#include "tests/sim/loop.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/base/moment.h"

struct loop {
    int epoll;
    struct watch signals;
    bool stopped;
    TAILQ_HEAD(timers, timer) timers; /* soonest first */
    struct epoll_event events[256];
    int event_count;
};

static void stop(void *context)
{
    struct loop *loop = context;
    loop->stopped = true;
}

struct loop *loop_create(struct error *error)
{
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGHUP);
    sigprocmask(SIG_BLOCK, &stops, NULL);

    struct loop *loop = memory_new(1, sizeof *loop);
    TAILQ_INIT(&loop->timers);
    loop->epoll = epoll_create1(EPOLL_CLOEXEC);
    loop->signals = (struct watch){.call = stop, .context = loop};
    if (loop_watch(loop, &loop->signals, signalfd(-1, &stops, SFD_CLOEXEC)))
        return loop;
    error_set(error, "cannot wait for events: %s", strerror(errno));
    loop_destroy(loop);
    return NULL;
}

void loop_destroy(struct loop *loop)
{
    close(loop->signals.fd);
    close(loop->epoll);
    free(loop);
}

bool loop_watch(struct loop *loop, struct watch *watch, int fd)
{
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = watch};
    watch->fd = fd;
    return epoll_ctl(loop->epoll, EPOLL_CTL_ADD, fd, &event) == 0;
}

void loop_forget(struct loop *loop, struct watch *watch)
{
    epoll_ctl(loop->epoll, EPOLL_CTL_DEL, watch->fd, NULL);
    for (int i = 0; i < loop->event_count; i++)
        if (loop->events[i].data.ptr == watch)
            loop->events[i].data.ptr = NULL;
}

void loop_set_timer(struct loop *loop, struct timer *timer, int64_t due)
{
    if (timer->armed)
        TAILQ_REMOVE(&loop->timers, timer, link);
    timer->due = due;
    timer->armed = due != NEVER;
    if (!timer->armed)
        return;

    /* A new timer is usually the last, so the search starts there. */
    struct timer *before = TAILQ_LAST(&loop->timers, timers);
    while (before && before->due > due)
        before = TAILQ_PREV(before, timers, link);
    if (before)
        TAILQ_INSERT_AFTER(&loop->timers, before, timer, link);
    else
        TAILQ_INSERT_HEAD(&loop->timers, timer, link);
}

/* Returns when the next one is due. */
static int64_t run_timers(struct loop *loop)
{
    int64_t now = moment_monotonic();
    struct timer *timer;
    while ((timer = TAILQ_FIRST(&loop->timers)) && timer->due <= now) {
        loop_set_timer(loop, timer, NEVER);
        timer->call(timer->context);
    }
    return timer ? timer->due : NEVER;
}

void loop_run(struct loop *loop)
{
    while (!loop->stopped) {
        int timeout = moment_poll_timeout(run_timers(loop));
        loop->event_count = epoll_wait(loop->epoll, loop->events, COUNT_OF(loop->events), timeout);
        for (int i = 0; i < loop->event_count; i++) {
            const struct watch *watch = loop->events[i].data.ptr;
            if (watch)
                watch->call(watch->context);
        }
        loop->event_count = 0;
    }
}
