/*
 * Preloaded, it gives one program troubles that the machine does not have. $TROUBLES names a file
 * of two 64-bit integers, which the test changes as it goes.
 */
#include <fcntl.h>
#include <stdatomic.h>
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

struct troubles {
    _Atomic int64_t wall_shift; /* seconds added to CLOCK_REALTIME */
    _Atomic int64_t stalled;    /* syncs wait for as long as it is not 0 */
};

static struct troubles none, *troubles = &none;

__attribute__((constructor)) static void map_troubles(void)
{
    const char *path = getenv("TROUBLES");
    int fd = path ? open(path, O_RDONLY | O_CLOEXEC) : -1;
    if (fd < 0)
        return;
    troubles = mmap(NULL, sizeof *troubles, PROT_READ, MAP_SHARED, fd, 0);
    if (troubles == MAP_FAILED)
        abort();
    close(fd);
}

int clock_gettime(clockid_t clock, struct timespec *now)
{
    int result = (int)syscall(SYS_clock_gettime, clock, now);
    if (result == 0 && clock == CLOCK_REALTIME)
        now->tv_sec += troubles->wall_shift;
    return result;
}

static int sync_when_able(long call, int fd)
{
    while (troubles->stalled)
        usleep(10000);
    return (int)syscall(call, fd);
}

int fsync(int fd)
{
    return sync_when_able(SYS_fsync, fd);
}

int fdatasync(int fd)
{
    return sync_when_able(SYS_fdatasync, fd);
}
