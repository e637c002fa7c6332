/* The simulator's one thread: descriptors to read, and timers on the monotonic clock. */
#ifndef TESTS_SIM_LOOP_H
#define TESTS_SIM_LOOP_H

#include <stdint.h>
#include <sys/queue.h>

#include "common/base/error.h"

/* The owner of a watch or a timer sets `call` and `context`, and zeroes the rest. */
struct watch {
    void (*call)(void *context);
    void *context;
    int fd;
};

struct timer {
    void (*call)(void *context);
    void *context;
    int64_t due;
    bool armed;
    TAILQ_ENTRY(timer) link;
};

struct loop;

/* From here on SIGTERM, SIGINT and SIGHUP only end loop_run. */
struct loop *loop_create(struct error *error);
void loop_destroy(struct loop *loop);
void loop_run(struct loop *loop);

/* False, with errno set, for what cannot be waited on, such as a plain file. */
bool loop_watch(struct loop *loop, struct watch *watch, int fd);

/* The watch is not called again, so it may be freed at once. The descriptor stays open. */
void loop_forget(struct loop *loop, struct watch *watch);

/* Calls the timer once at `due`, in place of any earlier setting. NEVER disarms it. */
void loop_set_timer(struct loop *loop, struct timer *timer, int64_t due);

#endif
