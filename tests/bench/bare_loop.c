/* The yardstick: reads the same heads at the same pace with libmodbus, and does nothing else. */
#include <errno.h>
#include <modbus/modbus.h>
#include <stdlib.h>

#include "common/base/moment.h"
#include "common/base/program.h"

static const struct option_spec specs[] = {
    {"ports", "A,B,...", "the heads' ports on 127.0.0.1", NULL, NULL},
    {"registers", "N", "holding registers in each read", NULL, "70"},
    {"period", "MS", "milliseconds between scans", NULL, "100"},
    {"scans", "N", "how many times to read each head", NULL, "100"},
    OPTION_HELP,
    OPTION_VERSION,
    {0},
};

enum {
    HEADS_MAX = 100
};

struct loop {
    modbus_t *heads[HEADS_MAX];
    size_t head_count;
    long registers, period, scans;
};

static bool connect_heads(struct loop *loop, const char *ports, struct error *error)
{
    if (!ports)
        return FAIL(error, "--ports is needed");
    for (char *end; *ports; ports = end + (*end == ',')) {
        long port = strtol(ports, &end, 10);
        if (port < 1 || port > UINT16_MAX || loop->head_count == HEADS_MAX)
            return FAIL(error, "--ports takes up to %d port numbers", HEADS_MAX);
        modbus_t *head = modbus_new_tcp("127.0.0.1", (int)port);
        loop->heads[loop->head_count++] = head;
        if (!head || modbus_set_slave(head, 1) < 0 || modbus_connect(head) < 0)
            return FAIL(error, "port %ld: %s", port, modbus_strerror(errno));
        modbus_set_response_timeout(head, 10, 0);
    }
    return true;
}

static bool measure(const struct loop *loop, struct error *error)
{
    uint16_t values[MODBUS_MAX_READ_REGISTERS];
    int64_t due = moment_monotonic(), cpu = moment_read(CLOCK_PROCESS_CPUTIME_ID);
    for (long scan = 0; scan < loop->scans; scan++) {
        due += loop->period * MILLISECOND;
        struct timespec until = moment_timespec(due);
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, NULL);
        for (size_t i = 0; i < loop->head_count; i++)
            if (modbus_read_registers(loop->heads[i], 0, (int)loop->registers, values) < 0)
                return FAIL(error, "head %zu: %s", i + 1, modbus_strerror(errno));
    }
    printf("{\"cpu_ns\": %lld, \"values\": %ld}\n",
           (long long)(moment_read(CLOCK_PROCESS_CPUTIME_ID) - cpu),
           loop->scans * loop->registers * (long)loop->head_count);
    return true;
}

int main(int argc, char **argv)
{
    struct options options;
    program_parse(&options, specs, argc, argv, "Usage: bare_loop --ports A,B,... [OPTION]...\n",
                  "  bare_loop --ports 1502,1503 --scans 600\n");

    struct error error;
    struct loop loop = {0};
    if (!options_integer(&options, "registers", 1, MODBUS_MAX_READ_REGISTERS, &loop.registers,
                         &error) ||
        !options_integer(&options, "period", 1, 60000, &loop.period, &error) ||
        !options_integer(&options, "scans", 1, 10000000, &loop.scans, &error))
        return program_fail(EXIT_USAGE, &error);

    bool done =
        connect_heads(&loop, options_value(&options, "ports"), &error) && measure(&loop, &error);
    for (size_t i = 0; i < loop.head_count; i++) {
        modbus_close(loop.heads[i]);
        modbus_free(loop.heads[i]);
    }
    return done ? EXIT_DONE : program_fail(EXIT_FAILED, &error);
}
