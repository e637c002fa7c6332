/* Every time and duration in the project is an int64_t of nanoseconds. */
#ifndef COMMON_BASE_MOMENT_H
#define COMMON_BASE_MOMENT_H

#include <stdint.h>
#include <time.h>

#define MICROSECOND INT64_C(1000)
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND (1000 * MILLISECOND)
#define MINUTE (60 * SECOND)
#define HOUR (60 * MINUTE)
#define DAY (24 * HOUR)
#define NEVER INT64_MAX

static inline int64_t moment_read(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

/* For schedules and delays. */
static inline int64_t moment_monotonic(void)
{
    return moment_read(CLOCK_MONOTONIC);
}

/* For stamps only: it can step. */
static inline int64_t moment_wall(void)
{
    return moment_read(CLOCK_REALTIME);
}

/* The last multiple of `step` that is not after `time`, also before 1970. */
static inline int64_t moment_floor(int64_t time, int64_t step)
{
    int64_t rest = time % step;
    return time - (rest < 0 ? rest + step : rest);
}

static inline struct timespec moment_timespec(int64_t time)
{
    return (struct timespec){.tv_sec = time / SECOND, .tv_nsec = time % SECOND};
}

/* A timeout for poll() that ends no earlier than the monotonic `deadline`. */
static inline int moment_poll_timeout(int64_t deadline)
{
    if (deadline == NEVER)
        return -1;
    int64_t left = deadline - moment_monotonic();
    return left <= 0 ? 0 : (int)(((left < DAY ? left : DAY) + MILLISECOND - 1) / MILLISECOND);
}

static inline void moment_sleep(int64_t duration)
{
    struct timespec pause = moment_timespec(duration);
    nanosleep(&pause, NULL);
}

#endif
