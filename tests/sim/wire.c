#include "tests/sim/wire.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/base/moment.h"

#define RETRY_PAUSE (10 * MILLISECOND)

enum {
    INPUT_SIZE = 4096, /* holds the longest request, an AV of 999 channels */
    WAITING_FRAMES_MAX = 256,
};

struct frame {
    struct frame *next;
    int64_t due, gap;
    size_t size, sent;
    uint8_t bytes[];
};

struct wire {
    struct loop *loop;
    struct wire_owner owner;
    struct watch watch;
    struct timer timer;
    struct frame *frames;
    size_t frame_count;
    int64_t last_input;
    size_t input_size;
    uint8_t input[INPUT_SIZE];
};

static void take_input(void *context)
{
    struct wire *wire = context;
    int64_t now = moment_monotonic();
    if (now - wire->last_input > wire->owner.patience || wire->input_size == INPUT_SIZE)
        wire->input_size = 0;
    wire->last_input = now;

    ssize_t got =
        read(wire->watch.fd, wire->input + wire->input_size, INPUT_SIZE - wire->input_size);
    if (got <= 0) {
        if (got == 0 || errno != EAGAIN)
            wire->owner.closed(wire->owner.context);
        return;
    }

    const uint8_t *rest = wire->input;
    wire->input_size += (size_t)got;
    for (size_t used = 1; used > 0 && wire->input_size > 0; rest += used) {
        used = wire->owner.receive(wire->owner.context, rest, wire->input_size, now);
        wire->input_size -= used;
    }
    memmove(wire->input, rest, wire->input_size);
}

/* How many bytes are done with. After an error that is all of them: reading will report it. */
static size_t put(const struct wire *wire, const uint8_t *bytes, size_t size)
{
    ssize_t written = write(wire->watch.fd, bytes, size);
    return written >= 0 ? (size_t)written : errno == EAGAIN ? 0 : size;
}

static void drop_first_frame(struct wire *wire)
{
    struct frame *frame = wire->frames;
    wire->frames = frame->next;
    wire->frame_count--;
    free(frame);
}

static void send_due_frames(void *context)
{
    struct wire *wire = context;
    int64_t now = moment_monotonic();
    while (wire->frames && wire->frames->due <= now) {
        struct frame *frame = wire->frames;
        size_t size = frame->gap > 0 ? 1 : frame->size - frame->sent;
        frame->sent += put(wire, frame->bytes + frame->sent, size);
        if (frame->sent == frame->size)
            drop_first_frame(wire);
        else
            frame->due = now + (frame->gap > 0 ? frame->gap : RETRY_PAUSE);
    }
    loop_set_timer(wire->loop, &wire->timer, wire->frames ? wire->frames->due : NEVER);
}

struct wire *wire_create(struct loop *loop, int fd, struct wire_owner owner)
{
    struct wire *wire = memory_new(1, sizeof *wire);
    wire->loop = loop;
    wire->owner = owner;
    wire->watch = (struct watch){.call = take_input, .context = wire};
    wire->timer = (struct timer){.call = send_due_frames, .context = wire};
    loop_watch(loop, &wire->watch, fd);
    return wire;
}

void wire_destroy(struct wire *wire)
{
    while (wire->frames)
        drop_first_frame(wire);
    loop_set_timer(wire->loop, &wire->timer, NEVER);
    loop_forget(wire->loop, &wire->watch);
    close(wire->watch.fd);
    free(wire);
}

void wire_send(struct wire *wire, const uint8_t *bytes, size_t size, int64_t delay, int64_t gap)
{
    size_t sent = !wire->frames && delay == 0 && gap == 0 ? put(wire, bytes, size) : 0;
    if (sent == size || wire->frame_count == WAITING_FRAMES_MAX)
        return;

    struct frame *frame = memory_new(1, sizeof *frame + size);
    frame->due = moment_monotonic() + delay;
    frame->gap = gap;
    frame->size = size;
    frame->sent = sent;
    memcpy(frame->bytes, bytes, size);

    struct frame **place = &wire->frames;
    while (*place && ((*place)->sent > 0 || (*place)->due <= frame->due))
        place = &(*place)->next;
    frame->next = *place;
    *place = frame;
    wire->frame_count++;
    loop_set_timer(wire->loop, &wire->timer, wire->frames->due);
}
