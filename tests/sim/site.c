#include "tests/sim/site.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/base/memory.h"
#include "common/base/program.h"
#include "common/text/nearest.h"
#include "tests/sim/endpoint.h"
#include "tests/sim/port.h"

enum {
    COMMAND_SIZE = 256
};

struct site {
    const struct definitions *definitions;
    struct loop *loop;
    struct modbus_codec *codec;
    /* By line. */
    struct bus *buses;
    struct port **ports;
    const char **serial_ports;
};

struct site *site_create(const struct definitions *definitions, struct source *source,
                         struct loop *loop, struct error *error)
{
    struct modbus_codec *codec = modbus_codec_create(error);
    if (!codec)
        return NULL;
    struct site *site = memory_new(1, sizeof *site);
    *site = (struct site){
        .definitions = definitions,
        .loop = loop,
        .codec = codec,
        .buses = buses_create(definitions, source),
        .ports = memory_new(definitions->line_count, sizeof(struct port *)),
        .serial_ports = memory_new(definitions->line_count, sizeof(const char *)),
    };
    return site;
}

void site_destroy(struct site *site)
{
    for (size_t i = 0; i < site->definitions->line_count; i++)
        if (site->ports[i])
            port_destroy(site->ports[i]);
    buses_destroy(site->buses, site->definitions->line_count);
    modbus_codec_destroy(site->codec);
    free(site->ports);
    free(site->serial_ports);
    free(site);
}

static const struct head *find_head(const struct site *site, const char *name, struct error *error)
{
    struct nearest nearest = {.wanted = name};
    for (size_t i = 0; i < site->definitions->head_count; i++) {
        const struct head *head = &site->definitions->heads[i];
        if (strcmp(head->name, name) == 0)
            return head;
        nearest_offer(&nearest, head->name);
    }
    error_set(error, "there is no head '%s'%s", name, nearest_hint(&nearest));
    return NULL;
}

bool site_use_serial(struct site *site, const char *assignment, struct error *error)
{
    char name[COMMAND_SIZE];
    const char *equals = strchr(assignment, '=');
    if (!equals || !equals[1])
        return FAIL(error, "--serial takes HEAD=PORT, not '%s'", assignment);
    snprintf(name, sizeof name, "%.*s", (int)(equals - assignment), assignment);

    const struct head *head = find_head(site, name, error);
    if (!head)
        return false;
    site->serial_ports[head->line->index] = equals + 1;
    return head->line->serial || FAIL(error, "head %s is not on a serial line", name);
}

/* Says when the frontal, given the same definitions, would not reach the simulator. */
static void advise(const struct line *line)
{
    if (line->serial && (line->framing.parity != 'N' || line->framing.data_bits != 8))
        program_say("line %s is a pty, which may refuse parity; if so, set framing: 8N1",
                    line->name);
    if (line->host && strcmp(line->host, endpoint_loopback(line)) != 0 &&
        strcasecmp(line->host, "localhost") != 0)
        program_say("line %s is played on 127.0.0.1; the frontal needs that as its host",
                    line->name);
}

bool site_open(struct site *site, const char *address, struct error *error)
{
    const struct definitions *definitions = site->definitions;
    for (size_t i = 0; i < definitions->line_count; i++)
        site->ports[i] = port_create(site->loop, site->codec, &site->buses[i],
                                     definitions->lines[i].host ? address : site->serial_ports[i]);

    for (size_t i = 0; i < definitions->line_count; i++) {
        const struct line *line = &definitions->lines[i];
        if (!port_refresh(site->ports[i], error))
            return FAIL(error, "%s:%u:%u: %s", line->place.file, line->place.line,
                        line->place.column, error->text);
        if (line->host ? !address : !site->serial_ports[i])
            advise(line);
    }
    return true;
}

static bool put_fault(struct site *site, const struct head *head, enum fault_kind kind,
                      struct fault fault, struct error *error)
{
    size_t line = head->line->index;
    if (!fault_is_of_line(kind)) {
        buses_find_head(site->buses, head)->faults[kind] = fault;
        return true;
    }
    site->buses[line].faults[kind] = fault;
    bool acts_now = kind == FAULT_ABSENT || kind == FAULT_CLOSE_IDLE;
    return !acts_now || !site->ports[line] || port_refresh(site->ports[line], error);
}

/* Ends `text` at the separator. Returns what followed it, or NULL. */
static char *cut(char *text, char separator)
{
    char *found = text ? strchr(text, separator) : NULL;
    if (!found)
        return NULL;
    *found = '\0';
    return found + 1;
}

bool site_set_fault(struct site *site, const char *text, struct error *error)
{
    char name[COMMAND_SIZE];
    bool fits = (size_t)snprintf(name, sizeof name, "%s", text) < sizeof name;
    char *kind_name = cut(name, ':'), *times = cut(kind_name, ':'), *argument = cut(kind_name, '=');
    if (!fits || !kind_name)
        return FAIL(error, "a fault is written HEAD:KIND[=ARGUMENT][:TIMES], not '%s'", text);

    enum fault_kind kind;
    struct fault fault;
    const struct head *head = find_head(site, name, error);
    return head && fault_find(kind_name, &kind, error) &&
           fault_parse(head, kind, argument, times, &fault, error) &&
           put_fault(site, head, kind, fault, error);
}

static bool clear_head(struct site *site, const struct head *head, struct error *error)
{
    bool done = true;
    for (enum fault_kind kind = 0; kind < FAULT_KIND_COUNT; kind++)
        done &= put_fault(site, head, kind, (struct fault){0}, error);
    return done;
}

bool site_clear_faults(struct site *site, const char *text, struct error *error)
{
    if (!*text) {
        bool done = true;
        for (size_t i = 0; i < site->definitions->head_count; i++)
            done &= clear_head(site, &site->definitions->heads[i], error);
        return done;
    }

    char name[COMMAND_SIZE];
    snprintf(name, sizeof name, "%s", text);
    const char *kind_name = cut(name, ':');
    const struct head *head = find_head(site, name, error);
    if (!head || !kind_name)
        return head && clear_head(site, head, error);
    enum fault_kind kind;
    return fault_find(kind_name, &kind, error) &&
           put_fault(site, head, kind, (struct fault){0}, error);
}
