#include "shm/segment.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "shm/catalogue.h"

struct segment {
    struct instance instance;
    int fd; /* its lock says that the frontal lives, and ends with the process */
    struct shm_header *header;
    size_t size;
};

static bool lock(int fd)
{
    struct flock whole = {.l_type = F_WRLCK};
    return fcntl(fd, F_OFD_SETLK, &whole) == 0;
}

static bool has_name(int fd)
{
    struct stat status;
    return fstat(fd, &status) == 0 && status.st_nlink > 0;
}

/* Clients may still map the old memory, so it is unlinked and never reused. */
static bool remove_leftover(const struct instance *instance, struct error *error)
{
    int fd = shm_open(instance->path, O_RDWR, 0);
    if (fd < 0)
        return errno == ENOENT ||
               FAIL(error,
                    "the instance '%s' belongs to another user (/dev/shm%s: %s); choose another "
                    "--instance, or have its owner remove that file if no frontal runs",
                    instance->name, instance->path, strerror(errno));

    bool removed = true;
    if (!lock(fd) && instance_is_held(fd))
        removed = FAIL(error,
                       "a frontal is already running on the instance '%s'; stop it with "
                       "'frontalctl shutdown', or choose another --instance",
                       instance->name);
    else if (has_name(fd) && shm_unlink(instance->path) != 0 && errno != ENOENT)
        removed =
            FAIL(error, "cannot remove the stale /dev/shm%s: %s", instance->path, strerror(errno));
    close(fd);
    return removed;
}

static int claim(const struct instance *instance, struct error *error)
{
    /* It takes another turn only when a second frontal starts at the same moment. */
    for (int turn = 0; turn < 10; turn++) {
        if (!remove_leftover(instance, error))
            return -1;
        int fd = shm_open(instance->path, O_RDWR | O_CREAT | O_EXCL, 0600);
        if (fd < 0 && errno != EEXIST)
            break;
        if (fd >= 0 && lock(fd) && has_name(fd) && fchmod(fd, 0640) == 0)
            return fd;
        if (fd >= 0)
            close(fd);
    }
    error_set(error, "cannot create the shared memory /dev/shm%s: %s", instance->path,
              strerror(errno));
    return -1;
}

static bool map(struct segment *segment, struct error *error)
{
    /* Taken now, so that a full /dev/shm is a message and not a SIGBUS weeks later. */
    int cause = posix_fallocate(segment->fd, 0, (off_t)segment->size);
    void *memory = cause ? MAP_FAILED
                         : mmap(NULL, segment->size, PROT_READ | PROT_WRITE,
                                MAP_SHARED | MAP_POPULATE, segment->fd, 0);
    if (memory == MAP_FAILED)
        return FAIL(error,
                    "cannot take %zu MiB of shared memory: %s; lower the devices' 'history', or "
                    "enlarge /dev/shm",
                    (segment->size >> 20) + 1, strerror(cause ? cause : errno));
    segment->header = memory;
    return true;
}

struct segment *segment_create(const struct instance *instance,
                               const struct definitions *definitions, const char *data_folder,
                               struct error *error)
{
    int fd = claim(instance, error);
    if (fd < 0)
        return NULL;

    struct segment *segment = memory_new(1, sizeof *segment);
    *segment = (struct segment){*instance, fd, NULL, catalogue_size(definitions, data_folder)};
    if (!map(segment, error)) {
        segment_withdraw(segment);
        close(fd);
        free(segment);
        return NULL;
    }
    catalogue_write(segment->header, definitions, data_folder);
    segment->header->pid = (uint64_t)getpid();
    segment->header->started = moment_wall();
    return segment;
}

void segment_withdraw(struct segment *segment)
{
    if (has_name(segment->fd))
        shm_unlink(segment->instance.path);
}

struct shm_header *segment_header(const struct segment *segment)
{
    return segment->header;
}

struct shm_line *segment_line(const struct segment *segment, size_t index)
{
    return (struct shm_line *)shm_line(segment->header, index);
}

struct shm_head *segment_head(const struct segment *segment, size_t index)
{
    return (struct shm_head *)shm_head(segment->header, index);
}

struct shm_device *segment_device(const struct segment *segment, size_t index)
{
    return (struct shm_device *)shm_device(segment->header, index);
}

struct ring segment_ring(const struct segment *segment, const struct device *device)
{
    const struct shm_device *entry = segment_device(segment, device->index);
    return ring_at(segment->header, entry->ring, entry->slot_count, device->layout.vector_size);
}

void segment_resume(struct segment *segment, const struct device *device, uint64_t last_seq)
{
    struct shm_device *entry = segment_device(segment, device->index);
    entry->first_seq = last_seq + 1;
    shm_set(&entry->latest_seq, last_seq);
}

void segment_open(struct segment *segment)
{
    shm_set(&segment->header->magic, SHM_MAGIC);
}

void segment_publish(struct segment *segment, const struct device *device,
                     const struct vector *vector)
{
    struct shm_device *entry = segment_device(segment, device->index);
    struct ring ring = segment_ring(segment, device);
    ring_write(&ring, vector->seq, vector);
    shm_set(&entry->published_at, (uint64_t)moment_monotonic());
    shm_set(&entry->latest_seq, vector->seq);
}

void segment_trace(struct segment *segment, const struct line *line, bool sent,
                   const uint8_t *bytes, size_t size)
{
    struct shm_header *header = segment->header;
    struct shm_trace_entry entry = {
        .time = moment_wall(),
        .line = (uint32_t)line->index,
        .size = (uint16_t)size,
        .sent = sent,
        .is_text = line->protocol == PROTOCOL_ASCII_HEAD,
    };
    memcpy(entry.bytes, bytes, MIN(size, sizeof entry.bytes));

    struct ring ring = ring_at(header, header->trace, SHM_TRACE_SLOTS, sizeof entry);
    ring_write(&ring, shm_get(&header->latest_trace) + 1, &entry);
    shm_add(&header->latest_trace, 1);
}
