#include "hmi/ctl/probe/source.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/lines/endpoint.h"
#include "common/lines/registers.h"
#include "common/lines/scan_table.h"
#include "common/text/duration.h"
#include "common/text/text.h"

enum {
    READ_SIZE = 6
}; /* unit, function, address and count */

struct source {
    struct client *client;
    const char *head;

    struct line line;
    struct endpoint *endpoint;
    long unit;
    int64_t timeout;
    bool echoes;
    char where[300];
};

static const char *const line_options[] = {"host", "port",    "protocol", "serial",
                                           "baud", "framing", "unit-id",  "timeout"};

static bool read_protocol(const struct options *options, struct line *line, struct error *error)
{
    const char *name = options_value(options, "protocol");
    line->protocol = line->serial ? PROTOCOL_MODBUS_RTU : PROTOCOL_MODBUS_TCP;
    if (name && line->host && strcasecmp(name, protocol_names[PROTOCOL_MODBUS_RTU_OVER_TCP]) == 0)
        line->protocol = PROTOCOL_MODBUS_RTU_OVER_TCP;
    return !name || strcasecmp(name, protocol_names[line->protocol]) == 0 ||
           FAIL(error, "--protocol is modbus-tcp or modbus-rtu-over-tcp with --host, and "
                       "modbus-rtu with --serial");
}

static bool read_options(const struct options *options, struct source *source, struct error *error)
{
    struct line *line = &source->line;
    long port = 0, baud = 0;
    line->host = options_value(options, "host");
    line->serial = options_value(options, "serial");
    if (!line->host == !line->serial)
        return FAIL(error, "name a head of the running frontal, or give either --host or --serial");
    if (!read_protocol(options, line, error))
        return false;

    bool tcp = line->protocol == PROTOCOL_MODBUS_TCP;
    if (!options_integer(options, "port", 1, 65535, &port, error) ||
        !options_integer(options, "baud", 1, 4000000, &baud, error) ||
        !options_integer(options, "unit-id", !tcp, tcp ? 255 : 247, &source->unit, error))
        return false;
    line->port = (int)port;
    line->baud = tcp ? 0 : (int)baud;

    if (!baud_is_supported((int)baud))
        return FAIL(error, "--baud takes a standard rate, such as " BAUD_RATES);
    if (!framing_parse(options_value(options, "framing"), &line->framing))
        return FAIL(error, "--framing takes data bits, parity and stop bits, as in 8N1");
    if (!duration_parse(options_value(options, "timeout"), &source->timeout))
        return FAIL(error, "--timeout takes a duration with a unit, as in 500ms");
    if (line->host && strlen(line->host) > 253)
        return FAIL(error, "--host is too long for a name");

    if (line->serial)
        snprintf(source->where, sizeof source->where, "%s", line->serial);
    else
        snprintf(source->where, sizeof source->where, "%s:%d", line->host, line->port);
    return true;
}

static enum exit_status open_directly(const struct options *options, struct source *source,
                                      struct error *error)
{
    if (!read_options(options, source, error))
        return EXIT_USAGE;
    source->endpoint = endpoint_create(&source->line);
    if (endpoint_open(source->endpoint, MAX(source->timeout, 3 * SECOND), error))
        return EXIT_DONE;
    error_set(error, "%s: %s%s", source->where, error->text,
              strstr(error->text, "in use") ? "; if that is the frontal, name the head instead"
                                            : "");
    return EXIT_FAILED;
}

static enum exit_status open_through_frontal(const struct options *options, struct source *source,
                                             struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(line_options); i++) {
        if (options_given(options, line_options[i])) {
            error_set(error, "--%s does not go with the name of a head, which is defined already",
                      line_options[i]);
            return EXIT_USAGE;
        }
    }
    enum exit_status status = command_exit_status(
        client_attach(options_value(options, "instance"), &source->client, error));
    if (status == EXIT_DONE && client_find_head(source->client, source->head, error) < 0)
        return EXIT_FAILED;
    return status;
}

enum exit_status source_open(const struct invocation *invocation, struct source **opened,
                             struct error *error)
{
    struct source *source = *opened = memory_new(1, sizeof *source);
    source->head = invocation->argument_count ? invocation->arguments[0] : NULL;
    return source->head ? open_through_frontal(invocation->options, source, error)
                        : open_directly(invocation->options, source, error);
}

void source_close(struct source *source)
{
    client_detach(source->client);
    if (source->endpoint)
        endpoint_destroy(source->endpoint);
    free(source);
}

static enum source_result ask_frontal(struct source *source, struct request *request, uint8_t *data,
                                      struct error *error)
{
    struct buffer answer = {0};
    size_t size = registers_data_size((enum table)request->table, request->count);
    text_copy(request->name, sizeof request->name, source->head);

    bool done = client_request(source->client, request, &answer, error) == CLIENT_DONE;
    if (done)
        memcpy(data, buffer_text(&answer), MIN(answer.length, size));
    buffer_free(&answer);
    if (done)
        return SOURCE_READ;
    bool refused = strstr(error->text, reason_text(REASON_ILLEGAL_ADDRESS)) ||
                   strstr(error->text, reason_text(REASON_ILLEGAL_VALUE));
    return refused ? SOURCE_REFUSED : SOURCE_FAILED;
}

/* Reads and drops up to `count` bytes, until the line falls silent. */
static void discard(const struct source *source, size_t count, int64_t silence)
{
    struct pollfd line = {.fd = endpoint_fd(source->endpoint), .events = POLLIN};
    uint8_t byte;
    while (count > 0 && poll(&line, 1, (int)(silence / MILLISECOND)) > 0 &&
           read(line.fd, &byte, 1) == 1)
        count--;
}

/* Raw, because the ordinary calls refuse the units from 248 up and never check who answers. */
static int send_and_receive(struct source *source, const uint8_t frame[READ_SIZE], uint8_t *reply)
{
    modbus_t *context = endpoint_context(source->endpoint);
    modbus_set_slave(context, (int)source->unit);
    endpoint_set_timeout(source->endpoint,
                         source->timeout +
                             scan_table_wire_time(&source->line, MODBUS_MAX_ADU_LENGTH));
    moment_sleep(scan_table_silence(&source->line));

    void (*previous)(int) = signal(SIGPIPE, SIG_IGN);
    int sent = modbus_send_raw_request(context, frame, READ_SIZE);
    signal(SIGPIPE, previous);
    if (sent < 0)
        return -1;
    if (source->echoes)
        discard(source, RTU_READ_SIZE, source->timeout);
    return modbus_receive_confirmation(context, reply);
}

static int exchange(struct source *source, const struct request *request, uint8_t *reply)
{
    const uint8_t frame[READ_SIZE] = {(uint8_t)source->unit,           (uint8_t)request->table,
                                      (uint8_t)(request->number >> 8), (uint8_t)request->number,
                                      (uint8_t)(request->count >> 8),  (uint8_t)request->count};
    int size = send_and_receive(source, frame, reply);

    /* Taking an echo for a reply, libmodbus gives up after 3 bytes, or 5, or finds it sound. */
    size_t seen = size > 0 ? READ_SIZE : errno == EMBBADDATA ? 3 : READ_SIZE - 1;
    if (source->line.protocol == PROTOCOL_MODBUS_TCP || source->echoes ||
        (size > 0 && size != RTU_READ_SIZE) || memcmp(reply, frame, seen) != 0)
        return size;

    program_say("this line echoes each request: its heads need 'echo: true'");
    source->echoes = true;
    discard(source, 2 * MODBUS_MAX_ADU_LENGTH, source->timeout);
    return send_and_receive(source, frame, reply);
}

static enum source_result ask_directly(struct source *source, const struct request *request,
                                       uint8_t *data, struct error *error)
{
    uint8_t frame[MODBUS_MAX_ADU_LENGTH] = {0};
    int size = exchange(source, request, frame), cause = errno;
    const uint8_t *reply = frame + modbus_get_header_length(endpoint_context(source->endpoint)) - 1;
    size_t expected = registers_data_size((enum table)request->table, request->count);
    bool refused = false;

    if (size < 0 && cause == ETIMEDOUT) {
        error_set(error, "no reply within the timeout of %s; check --unit-id%s",
                  duration_text(source->timeout).text,
                  source->line.serial ? ", --baud, --framing and the wiring" : " and --protocol");
    } else if (size < 0) {
        error_set(error, "%s", modbus_strerror(cause));
    } else if (size == 0 || reply[0] != source->unit) {
        error_set(error, "the reply comes from another unit, %d", reply[0]);
    } else if (reply[1] == (request->table | 0x80)) {
        error_set(error, "%s (exception %d)", modbus_strerror(MODBUS_ENOBASE + reply[2]), reply[2]);
        refused = reply[2] == MODBUS_EXCEPTION_ILLEGAL_DATA_ADDRESS ||
                  reply[2] == MODBUS_EXCEPTION_ILLEGAL_DATA_VALUE;
    } else if (reply[1] != request->table || reply[2] != expected) {
        error_set(error, "garbled reply: wrong function or length");
    } else {
        memcpy(data, reply + 3, expected);
        return SOURCE_READ;
    }
    error_set(error, "%s, unit %ld, %s %d-%d: %s", source->where, source->unit,
              table_names[request->table], request->number, request->number + request->count - 1,
              error->text);
    return refused ? SOURCE_REFUSED : SOURCE_FAILED;
}

enum source_result source_read(struct source *source, enum table table, int address, int count,
                               uint8_t *data, struct error *error)
{
    struct request request = {
        .kind = REQUEST_READ, .table = (int32_t)table, .number = address, .count = count};
    return source->client ? ask_frontal(source, &request, data, error)
                          : ask_directly(source, &request, data, error);
}
