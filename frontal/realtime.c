#include "frontal/realtime.h"

#include <errno.h>
#include <malloc.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/select.h>
#include <unistd.h>

#include "common/base/files.h"
#include "common/base/memory.h"
#include "common/base/moment.h"

/* Stacks are locked, and there is one for each line. Sanitizers need far more. */
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
enum {
    LINE_STACK = 1 << 20,
    STACK = 2 << 20
};
#else
enum {
    LINE_STACK = 96 << 10,
    STACK = 256 << 10
};
#endif

static int clock_priority; /* 0 without SCHED_FIFO */

static void set_soft_limit(__rlimit_resource_t resource, rlim_t at_most)
{
    struct rlimit limit;
    if (getrlimit(resource, &limit) == 0) {
        limit.rlim_cur = MIN(limit.rlim_max, at_most);
        setrlimit(resource, &limit);
    }
}

bool realtime_prepare(const struct settings *settings, struct error *error)
{
    /* libmodbus aborts on a descriptor that select cannot hold, so none may exist. */
    set_soft_limit(RLIMIT_NOFILE, FD_SETSIZE);
    set_soft_limit(RLIMIT_RTPRIO, RLIM_INFINITY);
    set_soft_limit(RLIMIT_MEMLOCK, RLIM_INFINITY);
    /* Each further malloc arena would count for 64 MiB against the limit on locked memory. */
    mallopt(M_ARENA_MAX, 1);
    prctl(PR_SET_TIMERSLACK, 1UL);

    cpu_set_t cpus;
    CPU_ZERO(&cpus);
    for (size_t cpu = 0; cpu < 64; cpu++)
        if (settings->cpus >> cpu & 1)
            CPU_SET(cpu, &cpus);
    return settings->cpus == 0 || sched_setaffinity(0, sizeof cpus, &cpus) == 0 ||
           FAIL(error, "none of the processors in frontal.cpus is available; they count from 0");
}

bool realtime_schedule(const struct settings *settings, struct error *error)
{
    struct sched_param highest = {settings->priority};
    int cause = pthread_setschedparam(pthread_self(), SCHED_FIFO, &highest);
    if (cause != 0)
        return FAIL(
            error,
            "real-time scheduling (SCHED_FIFO) is refused: %s; grant it with LimitRTPRIO=%d "
            "in a systemd unit, 'rtprio %d' in /etc/security/limits.conf, or CAP_SYS_NICE",
            strerror(cause), settings->priority, settings->priority);
    clock_priority = settings->priority;
    pthread_setschedprio(pthread_self(), clock_priority - THREAD_BACKGROUND);
    return true;
}

static size_t mapped_mebibytes(void)
{
    struct buffer statm = {0};
    struct error ignored;
    files_read("/proc/self/statm", 200, &statm, &ignored);
    size_t pages = strtoul(buffer_text(&statm), NULL, 10);
    buffer_free(&statm);
    return (pages * (size_t)sysconf(_SC_PAGESIZE) >> 20) + 1;
}

/*
 * Called once all that the real-time side needs is mapped, so the kernel compares the whole need
 * with the limit. MCL_FUTURE would let it succeed now, and fail the archive's buffer when a disk
 * stalls.
 */
bool realtime_lock_memory(struct error *error)
{
    if (mlockall(MCL_CURRENT) == 0)
        return true;

    int cause = errno;
    struct rlimit limit = {0, 0};
    getrlimit(RLIMIT_MEMLOCK, &limit);
    return FAIL(error,
                "locking memory (mlockall) is refused: %s; %zu MiB are needed and RLIMIT_MEMLOCK "
                "allows %zu; grant it with LimitMEMLOCK=infinity in a systemd unit, 'memlock "
                "unlimited' in /etc/security/limits.conf, or CAP_IPC_LOCK",
                strerror(cause), mapped_mebibytes(), (size_t)(limit.rlim_cur >> 20));
}

bool realtime_start_thread(pthread_t *thread, const char *name, enum thread_rank rank,
                           void *(*run)(void *), void *argument, struct error *error)
{
    bool fifo = clock_priority > 0 && rank != THREAD_ORDINARY;
    size_t stack = rank == THREAD_LINES ? LINE_STACK : STACK;
    pthread_attr_t attributes;

    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, MAX(stack, (size_t)PTHREAD_STACK_MIN));
    pthread_attr_setinheritsched(&attributes, PTHREAD_EXPLICIT_SCHED);
    pthread_attr_setschedpolicy(&attributes, fifo ? SCHED_FIFO : SCHED_OTHER);
    pthread_attr_setschedparam(&attributes,
                               &(struct sched_param){fifo ? clock_priority - (int)rank : 0});
    int cause = pthread_create(thread, &attributes, run, argument);
    pthread_attr_destroy(&attributes);

    if (cause != 0)
        return FAIL(error, "cannot start the %s thread: %s", name, strerror(cause));
    pthread_setname_np(*thread, name);
    return true;
}

bool realtime_join(pthread_t thread, int64_t deadline)
{
    struct timespec until = moment_timespec(deadline);
    return pthread_clockjoin_np(thread, NULL, CLOCK_MONOTONIC, &until) == 0;
}
