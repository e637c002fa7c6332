#include "tests/unit/support_chain.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/base/buffer.h"
#include "common/base/moment.h"

static struct rig current;
static struct buffer description, transcript;

struct definitions *rig_load(const char *devices, char **errors)
{
    char path[40];
    size_t size;
    int fd = memfd_create("site", 0);
    dprintf(
        fd,
        "heads: {h: {protocol: modbus-rtu-over-tcp, host: 127.0.0.1, baud: 9600}}\ndevices:\n%s\n",
        devices);
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    FILE *out = open_memstream(errors, &size);
    struct definitions *definitions = definitions_load(path, out);
    fclose(out);
    close(fd);
    return definitions;
}

int rig_close(void **state)
{
    (void)state;
    if (current.chain)
        chain_destroy(current.chain);
    if (current.other)
        chain_destroy(current.other);
    definitions_destroy(current.definitions);
    buffer_free(&description);
    buffer_free(&transcript);
    current = (struct rig){0};
    return 0;
}

struct rig *rig_open(const char *channels, const char *keys, const char *more)
{
    char devices[4096], *errors;
    rig_close(NULL);
    snprintf(devices, sizeof devices, "  d: {head: h, channels: {%s}, %s}\n%s", channels, keys,
             more);
    current.definitions = rig_load(devices, &errors);
    fputs(errors, stderr);
    free(errors);
    if (!current.definitions)
        abort();
    current.chain = chain_create(&current.definitions->devices[0], 0);
    if (current.definitions->device_count > 1)
        current.other = chain_create(&current.definitions->devices[1], 0);
    return &current;
}

void rig_fill(struct chain *chain, const char *readings)
{
    for (struct reading *reading = chain_readings(chain);; reading++) {
        char *end;
        *reading = (struct reading){.raw.real = strtod(readings, &end)};
        if (end == readings)
            reading->failure = REASON_TIMEOUT;
        readings += strcspn(readings, ", ");
        if (*readings++ != ',')
            return;
    }
}

const char *rig_describe(struct rig *rig)
{
    const struct layout *layout = &rig->definitions->devices[0].layout;
    enum quality quality = mark_quality(vector_marks(layout, rig->vector)[layout->count - 1]);
    char value[VALUE_TEXT_MAX + 1];
    vector_print(layout, rig->vector, layout->count - 1, value);
    description.length = 0;
    buffer_printf(&description, "%s%s%s", quality == QUALITY_BAD ? "-" : value,
                  quality == QUALITY_SUSPECT ? "?" : "",
                  rig->shows_archive && rig->vector->flags & VECTOR_TO_ARCHIVE ? "*" : "");
    size_t count;
    const struct chain_event *events = chain_events(rig->chain, &count);
    for (size_t i = 0; i < count; i++)
        buffer_printf(&description, "[%s]", chain_event_code(&events[i]));
    return buffer_text(&description);
}

const char *rig_play(struct rig *rig, const char *scans)
{
    transcript.length = 0;
    for (; *scans; rig->time += SECOND) {
        rig_fill(rig->chain, scans);
        rig->vector = chain_run(rig->chain, rig->time);
        buffer_printf(&transcript, "%s%s", transcript.length ? " " : "", rig_describe(rig));
        scans += strcspn(scans, " ");
        scans += strspn(scans, " ");
    }
    return buffer_text(&transcript);
}
