/* Preloaded, it appends the calling thread's name to $ALLOCATION_LOG at each allocation. */
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

/* glibc's own entry points. Looking them up with dlsym would itself allocate. */
void *real_malloc(size_t size) __asm__("__libc_malloc");
void *real_calloc(size_t count, size_t size) __asm__("__libc_calloc");
void *real_realloc(void *memory, size_t size) __asm__("__libc_realloc");
void *real_memalign(size_t alignment, size_t size) __asm__("__libc_memalign");

static int log_fd = -1;

__attribute__((constructor)) static void open_log(void)
{
    const char *path = getenv("ALLOCATION_LOG");
    if (path)
        log_fd = open(path, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
}

static void count_allocation(void)
{
    char name[17] = "";
    if (log_fd < 0)
        return;
    prctl(PR_GET_NAME, name);
    size_t length = strlen(name);
    name[length++] = '\n';
    if (write(log_fd, name, length) != (ssize_t)length)
        abort();
}

void *malloc(size_t size)
{
    count_allocation();
    return real_malloc(size);
}

void *calloc(size_t count, size_t size)
{
    count_allocation();
    return real_calloc(count, size);
}

void *realloc(void *memory, size_t size)
{
    count_allocation();
    return real_realloc(memory, size);
}

void *memalign(size_t alignment, size_t size)
{
    count_allocation();
    return real_memalign(alignment, size);
}

void *aligned_alloc(size_t alignment, size_t size)
{
    return memalign(alignment, size);
}

int posix_memalign(void **memory, size_t alignment, size_t size)
{
    *memory = memalign(alignment, size);
    return *memory ? 0 : ENOMEM;
}

void *mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
    count_allocation();
    return mmap64(address, size, protection, flags, fd, offset);
}
