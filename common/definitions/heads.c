/* The top-level key `heads`. */
#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/definitions/loader.h"
#include "common/lines/ascii_frame.h"

/* A head's keys describe both it and its line. */
struct written {
    struct head head;
    struct line line;
    const char *framing;
};

enum {
    PROTOCOL,
    LABEL,
    HOST,
    PORT,
    SERIAL,
    BAUD,
    FRAMING,
    UNIT_ID,
    ROUTE,
    TIMEOUT,
    RETRIES,
    ORDER,
    ADDRESS_BASE,
    MAX_REGISTERS,
    MAX_GAP,
    CONNECT_PAUSE,
    FRAME_GAP,
    ECHO,
    HEARTBEAT,
    BACKUP,
    KEY_COUNT
};

#define FIELD(name) .offset = offsetof(struct written, name)

static const struct key keys[KEY_COUNT + 1] = {
    [PROTOCOL] = {"protocol", KEY_CHOICE, FIELD(line.protocol), .choices = protocol_names},
    [LABEL] = {"label", KEY_TEXT, FIELD(head.label), "", .max = LABEL_LENGTH_MAX},
    [HOST] = {"host", KEY_TEXT, FIELD(line.host), .max = 253},
    [PORT] = {"port", KEY_INTEGER, FIELD(line.port), "502", 1, 65535},
    [SERIAL] = {"serial", KEY_TEXT, FIELD(line.serial), .max = 1000},
    [BAUD] = {"baud", KEY_INTEGER, FIELD(line.baud), "9600", 1, 4000000},
    [FRAMING] = {"framing", KEY_TEXT, FIELD(framing)},
    [UNIT_ID] = {"unit_id", KEY_INTEGER, FIELD(head.unit_id), "1", 0, 255},
    [ROUTE] = {"route", KEY_INTEGER, FIELD(head.route), "0", 0, ASCII_ROUTES - 1},
    [TIMEOUT] = {"timeout", KEY_DURATION, FIELD(head.timeout), "1s", MILLISECOND, 10 * MINUTE},
    [RETRIES] = {"retries", KEY_INTEGER, FIELD(head.retries), "2", 0, 100},
    [ORDER] = {"order", KEY_CHOICE, FIELD(head.order), "ABCD", .choices = order_names},
    [ADDRESS_BASE] = {"address_base", KEY_INTEGER, FIELD(head.address_base), "0", 0, 1},
    [MAX_REGISTERS] = {"max_registers", KEY_INTEGER, FIELD(head.max_registers), "125", 1, 125},
    [MAX_GAP] = {"max_gap", KEY_INTEGER, FIELD(head.max_gap), "8", 0, 2000},
    [CONNECT_PAUSE] = {"connect_pause", KEY_DURATION, FIELD(line.connect_pause), "0s", 0, MINUTE},
    [FRAME_GAP] = {"frame_gap", KEY_DURATION, FIELD(line.frame_gap), "0s", 0, MINUTE},
    [ECHO] = {"echo", KEY_BOOLEAN, FIELD(line.echo), "false"},
    [HEARTBEAT] = {.name = "heartbeat"},
    [BACKUP] = {.name = "backup"},
};

enum {
    WITHIN = ADDRESS_KEY_COUNT,
    HEARTBEAT_KEY_COUNT
};

static const struct key heartbeat_keys[HEARTBEAT_KEY_COUNT + 1] = {
    ADDRESS_KEYS,
    {"within", KEY_DURATION, .offset = offsetof(struct heartbeat, within), .min = 10 * MILLISECOND,
     .max = DAY},
};

#define ONLY(protocol) (1U << (protocol))
#define MODBUS (~ONLY(PROTOCOL_ASCII_HEAD))

/* The protocols that a key applies to, where that is not all of them. */
static const unsigned applies_to[KEY_COUNT] = {
    [HOST] = ~ONLY(PROTOCOL_MODBUS_RTU),
    [PORT] = ~ONLY(PROTOCOL_MODBUS_RTU),
    [SERIAL] = ONLY(PROTOCOL_MODBUS_RTU) | ONLY(PROTOCOL_ASCII_HEAD),
    [BAUD] = ~ONLY(PROTOCOL_MODBUS_TCP),
    [FRAMING] = ~ONLY(PROTOCOL_MODBUS_TCP),
    [ECHO] = ~ONLY(PROTOCOL_MODBUS_TCP),
    [ROUTE] = ONLY(PROTOCOL_ASCII_HEAD),
    [UNIT_ID] = MODBUS,
    [ORDER] = MODBUS,
    [ADDRESS_BASE] = MODBUS,
    [MAX_REGISTERS] = MODBUS,
    [MAX_GAP] = MODBUS,
    [HEARTBEAT] = MODBUS,
};

static void check_host(struct loader *loader, struct line *line, const struct node *node)
{
    const char *host = line->host, *colon = strchr(host, ':');
    size_t length = strlen(host);
    struct in_addr address;

    if (length > 2 && host[0] == '[' && host[length - 1] == ']')
        line->host = arena_copy(&loader->definitions->arena, host + 1, length - 2);
    else if (length == 0 || strpbrk(host, " /,[]") || (colon && colon == strrchr(host, ':')))
        keys_refuse(&loader->reader, "host", node,
                    "a name or an address alone, with the port under 'port'");
    /* The resolver would read 192.168.001.010 as octal, and reach another machine. */
    else if (!host[strspn(host, "0123456789.")] && inet_pton(AF_INET, host, &address) != 1)
        keys_refuse(&loader->reader, "host", node,
                    "four numbers from 0 to 255 without leading zeros, as in 192.168.1.10");
}

static void check_serial(struct loader *loader, struct line *line, const struct node *node)
{
    if (!*line->serial)
        keys_refuse(&loader->reader, "serial", node, "a path, such as /dev/ttyUSB0");
    else
        line->serial = loader_resolve_path(loader, line->serial, node->place);
}

static void check_speed(struct loader *loader, struct written *written,
                        const struct node *const *given)
{
    struct line *line = &written->line;
    bool ascii = line->protocol == PROTOCOL_ASCII_HEAD;

    if (!framing_parse(written->framing ? written->framing : ascii ? "7E1" : "8E1", &line->framing))
        keys_refuse(&loader->reader, "framing", given[FRAMING],
                    "7 or 8 data bits, parity N, E or O, and 1 or 2 stop bits, as in 8N1");
    else if (!ascii && line->framing.data_bits != 8)
        keys_refuse(&loader->reader, "framing", given[FRAMING], "8 data bits for Modbus RTU");

    if (line->serial && !baud_is_supported(line->baud))
        keys_refuse(&loader->reader, "baud", given[BAUD], "a standard rate, such as " BAUD_RATES);
    if (!line->serial && !given[BAUD])
        line->baud = 0;
}

static void check_endpoint(struct loader *loader, struct written *written,
                           const struct node *const *given)
{
    struct line *line = &written->line;
    if (line->host && line->serial)
        LOADER_ERROR(loader, given[SERIAL]->place, "give 'host' or 'serial', not both");
    else if (line->host)
        check_host(loader, line, given[HOST]);
    else if (line->serial)
        check_serial(loader, line, given[SERIAL]);
    else
        LOADER_ERROR(loader, line->place, "%s is missing",
                     line->protocol == PROTOCOL_MODBUS_RTU   ? "'serial'"
                     : line->protocol == PROTOCOL_ASCII_HEAD ? "'serial' or 'host'"
                                                             : "'host'");
}

static void check_for_protocol(struct loader *loader, struct written *written,
                               const struct node *const *given)
{
    enum protocol protocol = written->line.protocol;
    for (size_t i = 0; i < KEY_COUNT; i++)
        if (applies_to[i] && !(applies_to[i] & ONLY(protocol)))
            loader_forbid(loader, &keys[i], given[i], protocol_names[protocol]);

    bool rtu = protocol == PROTOCOL_MODBUS_RTU || protocol == PROTOCOL_MODBUS_RTU_OVER_TCP;
    if (rtu && (written->head.unit_id < 1 || written->head.unit_id > 247))
        keys_refuse(&loader->reader, "unit_id", given[UNIT_ID], "a number from 1 to 247 on RTU");
    check_speed(loader, written, given);
}

static void read_heartbeat(struct loader *loader, struct head *head, const struct node *map)
{
    const struct node *given[HEARTBEAT_KEY_COUNT];
    if (!keys_read(&loader->reader, map, heartbeat_keys, &head->heartbeat, given))
        return;
    head->heartbeat.table =
        address_read(loader, given, map->place, head->address_base, 1, &head->heartbeat.address);
    if (!given[WITHIN])
        LOADER_ERROR(loader, map->place, "the heartbeat's 'within' is missing, as in within: 5s");
}

/* Leaves `line` NULL if the head is unusable. Returns its `backup`, to be resolved later. */
static const struct node *read_head(struct loader *loader, const struct entry *entry,
                                    struct head *head)
{
    const enum protocol unknown = (enum protocol)(PROTOCOL_ASCII_HEAD + 1);
    struct written written = {.head = *head, .line = {.protocol = unknown, .place = entry->place}};
    const struct node *given[KEY_COUNT];

    /* A key that seems missing may only be misspelt, which is reported already. */
    bool sound = keys_read(&loader->reader, entry->node, keys, &written, given);
    if (sound && !given[PROTOCOL])
        LOADER_ERROR(loader, entry->place,
                     "'protocol' is missing: modbus-tcp, modbus-rtu, modbus-rtu-over-tcp or "
                     "ascii-head");
    if (written.line.protocol != unknown) {
        size_t errors = loader->diagnostics.count;
        check_for_protocol(loader, &written, given);
        if (sound || written.line.host || written.line.serial)
            check_endpoint(loader, &written, given);
        if (sound && loader->diagnostics.count == errors)
            written.head.line = lines_share(loader, &written.line);
    }
    *head = written.head;
    if (given[HEARTBEAT])
        read_heartbeat(loader, head, given[HEARTBEAT]);
    return given[BACKUP];
}

static void check_route(struct loader *loader, const struct head *head)
{
    if (!head->line || head->line->protocol != PROTOCOL_ASCII_HEAD)
        return;
    for (const struct head *other = loader->definitions->heads; other < head; other++) {
        if (other->line == head->line && other->route == head->route) {
            LOADER_ERROR(loader, head->place, "route %d on %s already belongs to head %s",
                         head->route, head->line->name, other->name);
            return;
        }
    }
}

static void link_backup(struct loader *loader, struct head *head, const struct node *const *backups)
{
    const struct node *node = backups[head->index];
    const struct head *backup = loader_find_head(loader, "backup", node);
    if (!backup || !backup->line || !head->line)
        return;

    if (backup == head)
        LOADER_ERROR(loader, node->place, "a head cannot be its own backup");
    else if (backups[backup->index])
        LOADER_ERROR(loader, node->place, "its backup %s cannot have a backup too", backup->name);
    else if ((head->line->protocol == PROTOCOL_ASCII_HEAD) !=
             (backup->line->protocol == PROTOCOL_ASCII_HEAD))
        LOADER_ERROR(loader, node->place, "a Modbus head and an ASCII head cannot be twins");
    else if (backup->order != head->order || backup->address_base != head->address_base)
        LOADER_ERROR(loader, node->place,
                     "its backup %s must have the same map, so the same 'order' and 'address_base'",
                     backup->name);
    else
        head->backup = backup;
}

void heads_read(struct loader *loader, const struct entries *entries)
{
    struct definitions *definitions = loader->definitions;
    struct arena *arena = &definitions->arena;
    const struct node **backups = memory_new(entries->count, sizeof(const struct node *));

    definitions->heads = arena_new(arena, entries->count, sizeof(struct head));
    definitions->lines = arena_new(arena, MIN(entries->count, LINES_MAX), sizeof(struct line));
    definitions->head_count = entries->count;
    for (size_t i = 0; i < entries->count; i++) {
        const struct entry *entry = &entries->items[i];
        struct head *head = &definitions->heads[i];
        *head = (struct head){.index = i, .name = entry->name, .place = entry->place};
        names_add(&loader->head_names, head->name, (int)i);
        diagnostics_about(&loader->diagnostics, "head", NULL, head->name);
        backups[i] = read_head(loader, entry, head);
        check_route(loader, head);
    }
    for (size_t i = 0; i < entries->count; i++) {
        diagnostics_about(&loader->diagnostics, "head", NULL, definitions->heads[i].name);
        if (backups[i])
            link_backup(loader, &definitions->heads[i], backups);
    }
    free(backups);
}
