#include "common/lines/scan_table.h"

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/lines/ascii_frame.h"
#include "common/lines/read_plan.h"
#include "common/lines/registers.h"

static int64_t common_divisor(int64_t a, int64_t b)
{
    while (b != 0) {
        int64_t rest = a % b;
        a = b;
        b = rest;
    }
    return a;
}

struct cycles scan_table_cycles(const struct definitions *definitions)
{
    struct cycles cycles = {0, 0};
    for (size_t i = 0; i < definitions->device_count; i++) {
        int64_t period = definitions->devices[i].period;
        cycles.minor = common_divisor(cycles.minor, period);
        if (cycles.major == 0)
            cycles.major = period;
        else if (cycles.major != NEVER &&
                 __builtin_mul_overflow(cycles.major / common_divisor(cycles.major, period), period,
                                        &cycles.major))
            cycles.major = NEVER;
    }
    return cycles;
}

int64_t scan_table_wire_time(const struct line *line, size_t characters)
{
    const struct framing *framing = &line->framing;
    int bits = 1 + framing->data_bits + (framing->parity != 'N') + framing->stop_bits;
    return line->baud ? (int64_t)characters * bits * SECOND / line->baud : 0;
}

/* What ends an RTU frame: 3.5 characters, or 1.75 ms above 19200 baud. */
static int64_t end_of_frame(const struct line *line)
{
    if (line->protocol != PROTOCOL_MODBUS_RTU && line->protocol != PROTOCOL_MODBUS_RTU_OVER_TCP)
        return 0;
    return line->baud && line->baud <= 19200 ? scan_table_wire_time(line, 7) / 2
                                             : 1750 * MICROSECOND;
}

int64_t scan_table_silence(const struct line *line)
{
    return end_of_frame(line) + line->frame_gap;
}

int64_t scan_table_heartbeat_period(const struct head *head)
{
    return MIN(head->heartbeat.within / 4, 5 * SECOND);
}

static int64_t modbus_read_time(const struct line *line, enum table table, int count)
{
    size_t characters = RTU_READ_SIZE + RTU_REPLY_OVERHEAD + registers_data_size(table, count);
    return scan_table_wire_time(line, characters) + scan_table_silence(line) +
           (line->baud ? end_of_frame(line) : 0);
}

static int64_t plan_time(const struct line *line, const struct read_plan *plan)
{
    if (line->protocol == PROTOCOL_ASCII_HEAD) {
        /* The command, its ACK and its report. */
        size_t messages = 5 + 1 + ASCII_REPORT_HEADER + plan->count * ASCII_VALUE_WIDTH;
        return scan_table_wire_time(line, 3 * ASCII_OVERHEAD + messages) + line->frame_gap;
    }
    int64_t total = 0;
    for (size_t item = 0; item < plan->count;) {
        struct read read = read_plan_read(plan, item);
        total += modbus_read_time(line, read.table, read.span.end - read.span.first);
        item = read.end_item;
    }
    return total;
}

static void add_device(const struct device *device, double *loads)
{
    size_t count;
    struct read_plan *plans = read_plan_create(device, &count);
    for (size_t i = 0; i < count; i++) {
        const struct head *head = plans[i].head, *backup = head->backup;
        double period = (double)MIN(device->period, device->alert.period);
        loads[head->line->index] += (double)plan_time(head->line, &plans[i]) / period;
        if (backup && backup->line != head->line)
            loads[backup->line->index] += (double)plan_time(backup->line, &plans[i]) / period;
    }
    read_plan_destroy(plans, count);
}

double *scan_table_loads(const struct definitions *definitions)
{
    double *loads = memory_new(definitions->line_count, sizeof *loads);
    for (size_t i = 0; i < definitions->device_count; i++)
        add_device(&definitions->devices[i], loads);

    for (size_t i = 0; i < definitions->head_count; i++) {
        const struct head *head = &definitions->heads[i];
        if (head->line && head->heartbeat.table && head->heartbeat.within)
            loads[head->line->index] +=
                (double)modbus_read_time(head->line, head->heartbeat.table, 1) /
                (double)scan_table_heartbeat_period(head);
    }
    return loads;
}
