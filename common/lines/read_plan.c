#include "common/lines/read_plan.h"

#include <stdlib.h>

#include "common/base/memory.h"
#include "common/lines/registers.h"

int read_plan_longest(const struct head *head, enum table table)
{
    int registers = head->max_registers;
    if (head->backup)
        registers = MIN(registers, head->backup->max_registers);
    return registers_hold_bits(table) ? 16 * registers : registers;
}

struct span read_plan_span(const struct channel *channel)
{
    const struct channel *other = channel->exponent ? channel->exponent : channel;
    return (struct span){MIN(channel->address, other->address),
                         MAX(channel->address + channel->width, other->address + other->width)};
}

static int in_wire_order(const void *left, const void *right)
{
    const struct plan_item *a = left, *b = right;
    if (a->channel->head != b->channel->head)
        return a->channel->head < b->channel->head ? -1 : 1;
    if (a->channel->table != b->channel->table)
        return a->channel->table < b->channel->table ? -1 : 1;
    if (a->span.first != b->span.first)
        return a->span.first - b->span.first;
    if (a->span.end != b->span.end)
        return b->span.end - a->span.end;
    return a->channel < b->channel ? -1 : 1;
}

static void merge(struct read_plan *plan)
{
    const struct head *head = plan->head;
    int max_gap = head->backup ? MIN(head->max_gap, head->backup->max_gap) : head->max_gap;
    struct span read = {0};

    for (size_t i = 0; i < plan->count; i++) {
        struct plan_item *item = &plan->items[i];
        enum table table = item->channel->table;
        int end = MAX(read.end, item->span.end);

        item->starts_read = i == 0 || table != item[-1].channel->table ||
                            item->span.first - read.end > max_gap ||
                            end - read.first > read_plan_longest(head, table);
        item->planned_start = item->starts_read;
        read = item->starts_read ? item->span : (struct span){read.first, end};
    }
}

struct read_plan *read_plan_create(const struct device *device, size_t *count)
{
    struct plan_item *items = memory_new(device->channel_count, sizeof *items);
    size_t item_count = 0;
    for (size_t i = 0; i < device->channel_count; i++) {
        const struct channel *channel = &device->channels[i];
        /* A derived channel has no head, and during a check a head may be unusable. */
        if (channel->head && channel->head->line)
            items[item_count++] =
                (struct plan_item){channel, read_plan_span(channel), false, false};
    }
    qsort(items, item_count, sizeof *items, in_wire_order);

    struct read_plan *plans = NULL;
    size_t capacity = 0;
    *count = 0;
    for (size_t first = 0, end = 0; first < item_count; first = end) {
        const struct head *head = items[first].channel->head;
        while (end < item_count && items[end].channel->head == head)
            end++;

        plans = memory_grow(plans, &capacity, *count + 1, sizeof *plans);
        struct read_plan *plan = &plans[(*count)++];
        *plan = (struct read_plan){head, memory_new(end - first, sizeof *items), end - first};
        for (size_t i = first; i < end; i++)
            plan->items[i - first] = items[i];
        merge(plan);
    }
    free(items);
    return plans;
}

void read_plan_destroy(struct read_plan *plans, size_t count)
{
    for (size_t i = 0; i < count; i++)
        free(plans[i].items);
    free(plans);
}

struct read read_plan_read(const struct read_plan *plan, size_t first_item)
{
    const struct plan_item *items = plan->items;
    struct read read = {items[first_item].channel->table, items[first_item].span, first_item,
                        first_item + 1};
    for (; read.end_item < plan->count && !items[read.end_item].starts_read; read.end_item++)
        read.span.end = MAX(read.span.end, items[read.end_item].span.end);
    return read;
}

bool read_plan_split(struct read_plan *plan, const struct read *read)
{
    struct plan_item *items = plan->items;
    size_t middle = (read->first_item + read->end_item) / 2, best = 0;
    long best_score = 0;
    int covered = items[read->first_item].span.end;

    for (size_t i = read->first_item + 1; i < read->end_item; i++) {
        struct span span = items[i].span, previous = items[i - 1].span;
        long hole = MAX(span.first - covered, 0);
        long score = (hole + 1) * DEVICE_CHANNELS_MAX - labs((long)i - (long)middle);
        covered = MAX(covered, span.end);

        /* Parting the bits of one register would only ask for it twice. */
        if (score > best_score && (span.first != previous.first || span.end != previous.end)) {
            best_score = score;
            best = i;
        }
    }
    if (best > 0)
        items[best].starts_read = true;
    return best > 0;
}

void read_plan_restore(struct read_plan *plan)
{
    for (size_t i = 0; i < plan->count; i++)
        plan->items[i].starts_read = plan->items[i].planned_start;
}
