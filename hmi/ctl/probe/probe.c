#include <string.h>

#include "common/base/memory.h"
#include "common/lines/registers.h"
#include "common/text/number.h"
#include "hmi/ctl/probe/sample.h"
#include "hmi/ctl/probe/source.h"

enum {
    ADDRESSES = UINT16_MAX + 1,
    COUNT_DEFAULT = 4,
    COUNT_MAX = 125
};

static bool read_range(const struct options *options, struct sample *sample, struct error *error)
{
    long address = 0, count = COUNT_DEFAULT;
    for (enum table table = TABLE_COIL; table <= TABLE_INPUT; table++) {
        if (!options_given(options, table_names[table]))
            continue;
        if (sample->table)
            return FAIL(error, "give one of --%s and --%s", table_names[sample->table],
                        table_names[table]);
        sample->table = table;
        if (!options_integer(options, table_names[table], 0, ADDRESSES - 1, &address, error))
            return false;
    }
    if (!sample->table)
        return FAIL(error, "an address is missing: give --holding, --input, --coil or --discrete");
    if (!options_integer(options, "count", 1, COUNT_MAX, &count, error))
        return false;
    sample->first = (int)address;
    sample->count = (int)MIN(count, ADDRESSES - address);
    return true;
}

static enum source_result read_into(struct source *source, struct sample *sample, int offset,
                                    int count, struct error *error)
{
    uint8_t data[2 * COUNT_MAX] = {0};
    enum source_result result =
        source_read(source, sample->table, sample->first + offset, count, data, error);
    bool bits = registers_hold_bits(sample->table);

    for (int i = 0; result == SOURCE_READ && i < count; i++) {
        uint8_t *bytes = sample->bytes + 2 * (offset + i);
        sample->present[offset + i] = true;
        bytes[0] = bits ? 0 : data[2 * i];
        bytes[1] = (uint8_t)(bits ? (unsigned)data[i / 8] >> i % 8 & 1U : data[2 * i + 1]);
    }
    return result;
}

/* Meters refuse holes in their maps, and many refuse half a value: ask piece by piece. */
static bool read_sample(struct source *source, struct sample *sample, struct error *error)
{
    static const int widths[] = {4, 2, 1};
    enum source_result result = sample->count <= COUNT_MAX
                                    ? read_into(source, sample, 0, sample->count, error)
                                    : SOURCE_REFUSED;
    if (result != SOURCE_REFUSED)
        return result == SOURCE_READ;

    struct error whole = *error;
    bool any = false;
    for (int offset = 0, step; offset < sample->count; offset += step) {
        step = 1;
        result = SOURCE_REFUSED;
        for (size_t i = 0; result == SOURCE_REFUSED && i < COUNT_OF(widths); i++) {
            if (offset + widths[i] <= sample->count && widths[i] < sample->count)
                result = read_into(source, sample, offset, widths[i], error);
            step = result == SOURCE_READ ? widths[i] : 1;
        }
        if (result == SOURCE_FAILED)
            return false;
        any |= result == SOURCE_READ;
    }
    return any || FAIL(error, "%s; try the address below, or the other table",
                       *whole.text ? whole.text : error->text);
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const char *expect = options_value(invocation->options, "expect");
    struct sample sample = {0};
    double expected = 0;
    if (!read_range(invocation->options, &sample, error))
        return EXIT_USAGE;
    if (expect && (!number_parse(expect, &expected) || expected == 0)) {
        error_set(error, "--expect takes a number other than 0, with a decimal point");
        return EXIT_USAGE;
    }

    /* If the manual counts from 1, the value lies one below the address that it gives. */
    int asked = sample.first, below = expect && asked > 0;
    sample.first -= below;
    sample.count += below;

    struct source *source;
    enum exit_status status = source_open(invocation, &source, error);
    if (status == EXIT_DONE && !read_sample(source, &sample, error))
        status = EXIT_FAILED;
    source_close(source);
    if (status != EXIT_DONE)
        return status;

    struct buffer out = {0};
    if (!expect) {
        sample_print(&sample, invocation->json, &out);
    } else if (sample_print_matches(&sample, asked, expected, invocation->json, &out) == 0) {
        error_set(
            error,
            "no type, order or scale gives about %s there; leave --expect out to see them all",
            expect);
        return EXIT_FAILED;
    }
    return command_finish(&out, error);
}

const struct command command_probe = {
    .name = "probe",
    .usage = "[HEAD]",
    .summary = "read a Modbus head's registers, in every type and order",
    .options = "host port protocol serial baud framing unit-id timeout holding input coil discrete "
               "count expect",
    .examples = "  frontalctl probe --host 192.168.1.20 --holding 3028 --expect 231.4\n"
                "  frontalctl probe --serial /dev/ttyUSB0 --framing 8N1 --unit-id 2 --input 0\n"
                "  frontalctl probe meter --input 70 --count 2    (through the running frontal)\n",
    .max_arguments = 1,
    .run = run,
};
