/* What the processing chain costs a channel, in CPU time. */
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#include "common/base/moment.h"
#include "common/processing/chain.h"

enum {
    CHANNELS = 70,
    SCANS = 20000
};

static struct definitions *define(const char *keys)
{
    char path[40];
    int fd = memfd_create("site", 0);
    dprintf(fd, "heads: {h: {protocol: modbus-tcp, host: 127.0.0.1}}\n"
                "devices:\n  d:\n    head: h\n    channels:\n      cj: {input: 0, scale: 0.001}\n");
    for (int i = 1; i < CHANNELS; i++)
        dprintf(fd, "      t%d: {input: %d, scale: 0.001, %s}\n", i, i, keys);
    snprintf(path, sizeof path, "/proc/self/fd/%d", fd);
    struct definitions *definitions = definitions_load(path, stderr);
    close(fd);
    if (!definitions)
        exit(EXIT_FAILURE);
    return definitions;
}

static void measure(const char *title, const char *keys)
{
    struct definitions *definitions = define(keys);
    struct chain *chain = chain_create(&definitions->devices[0], 0);
    struct reading *readings = chain_readings(chain);
    size_t events = 0, count;

    int64_t start = moment_read(CLOCK_THREAD_CPUTIME_ID);
    for (int64_t scan = 0; scan < SCANS; scan++) {
        /* The junction wavers around 20 °C, and each couple climbs from 0 to 40 mV. */
        for (int64_t i = 0; i < CHANNELS; i++) {
            int64_t raw = i == 0 ? 20000 + scan % 97 : (i * 571 + scan * 7) % 40000;
            readings[i] = (struct reading){.raw.integer = raw, .kind = VALUE_SIGNED};
        }
        chain_run(chain, scan * SECOND);
        chain_events(chain, &count);
        events += count;
    }
    double spent = (double)(moment_read(CLOCK_THREAD_CPUTIME_ID) - start);
    printf("%6.1f ns a channel  %s (%zu events)\n", spent / SCANS / CHANNELS, title, events);
    chain_destroy(chain);
    definitions_destroy(definitions);
}

#define COUPLE                                                                                     \
    "law: type_k, cold_junction: {channel: cj, default: 20}, thresholds: {hot: {above: 350, "      \
    "confirm: 2, deadband: 5}, cold: {below: 50}}"

int main(void)
{
    measure("scale alone", "");
    measure("type K, cold junction, two thresholds", COUPLE);
    measure("the same, with smoothing, a sliding threshold and a resolution",
            COUPLE ", smooth: {lambda: 0.2}, sliding: 0.5, resolution: 0.001");
    return 0;
}
