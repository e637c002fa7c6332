/* Heads with the same endpoint share one line. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "common/base/memory.h"
#include "common/definitions/loader.h"

bool framing_parse(const char *text, struct framing *framing)
{
    if (strlen(text) != 3 || !strchr("78", text[0]) || !strchr("NEOneo", text[1]) ||
        !strchr("12", text[2]))
        return false;
    *framing = (struct framing){text[0] - '0', text[2] - '0', (char)toupper(text[1])};
    return true;
}

/* libmodbus would silently take any other speed for 9600. */
bool baud_is_supported(int baud)
{
    static const int rates[] = {110,     300,     600,     1200,    2400,    4800,
                                9600,    19200,   38400,   57600,   115200,  230400,
                                460800,  500000,  576000,  921600,  1000000, 1152000,
                                1500000, 2500000, 3000000, 3500000, 4000000};
    for (size_t i = 0; i < COUNT_OF(rates); i++)
        if (rates[i] == baud)
            return true;
    return false;
}

/* /dev/serial/by-id/... and /dev/ttyUSB0 can be one port. */
static bool same_port(const char *a, const char *b)
{
    struct stat first, second;
    return strcmp(a, b) == 0 || (stat(a, &first) == 0 && S_ISCHR(first.st_mode) &&
                                 stat(b, &second) == 0 && first.st_rdev == second.st_rdev);
}

static bool same_endpoint(const struct line *a, const struct line *b)
{
    if (a->serial || b->serial)
        return a->serial && b->serial && same_port(a->serial, b->serial);
    return a->port == b->port && strcasecmp(a->host, b->host) == 0;
}

static void describe(const struct line *line, char *out, size_t size)
{
    int length = snprintf(out, size, "%s", protocol_names[line->protocol]);
    if (line->baud)
        snprintf(out + length, size - (size_t)length, " at %d baud, %d%c%d", line->baud,
                 line->framing.data_bits, line->framing.parity, line->framing.stop_bits);
}

static void join(struct loader *loader, struct line *line, const struct line *wanted)
{
    /* Behind a terminal server the speed is optional, and one head can state it for all. */
    struct line stated = *wanted;
    if (!line->baud || !stated.baud) {
        const struct line *known = line->baud ? line : wanted;
        line->baud = stated.baud = known->baud;
        line->framing = stated.framing = known->framing;
    }

    char ours[64], theirs[64];
    describe(&stated, ours, sizeof ours);
    describe(line, theirs, sizeof theirs);
    if (strcmp(ours, theirs) != 0)
        LOADER_ERROR(loader, wanted->place, "two settings for the %s %s: %s here, but %s at %s:%u",
                     line->serial ? "serial port" : "line", line->name, ours, theirs,
                     line->place.file, line->place.line);

    line->echo |= wanted->echo;
    line->connect_pause = MAX(line->connect_pause, wanted->connect_pause);
    line->frame_gap = MAX(line->frame_gap, wanted->frame_gap);
}

const struct line *lines_share(struct loader *loader, const struct line *wanted)
{
    struct definitions *definitions = loader->definitions;
    for (size_t i = 0; i < definitions->line_count; i++) {
        if (same_endpoint(&definitions->lines[i], wanted)) {
            join(loader, &definitions->lines[i], wanted);
            return &definitions->lines[i];
        }
    }
    if (definitions->line_count == LINES_MAX) {
        LOADER_ERROR(loader, wanted->place, "more than the limit of %d lines", LINES_MAX);
        return NULL;
    }

    struct line *line = &definitions->lines[definitions->line_count];
    *line = *wanted;
    line->index = definitions->line_count++;
    line->name = line->serial;
    if (!line->serial)
        line->name =
            arena_printf(&definitions->arena, strchr(line->host, ':') ? "[%s]:%d" : "%s:%d",
                         line->host, line->port);
    return line;
}
