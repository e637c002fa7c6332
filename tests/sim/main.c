/* frontal-sim: plays every head of the definitions, so that they can be tried with no hardware. */
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/base/program.h"
#include "common/text/duration.h"
#include "common/text/text.h"
#include "tests/sim/control.h"

static const struct option_spec specs[] = {
    OPTION_CONFIG,
    {"plant", "FILE", "how the channels' values move", NULL, NULL},
    {"seed", "N", "of the plant's noise", NULL, "1"},
    {"recording", "FILE", "a CSV whose columns are channels' names or labels", NULL, NULL},
    {"step", "DURATION", "of one row, or 'scan' for one row a scan", NULL, "1s"},
    {"decimal", "MARK", "point or comma, where the recording leaves a doubt", NULL, NULL},
    {"listen", "ADDRESS", "for every TCP line, in place of loopback", NULL, NULL},
    {"serial", "HEAD=PORT", "play this head's line on a real port; may be repeated", NULL, NULL},
    {"fault", "FAULT", "HEAD:KIND[=ARGUMENT][:TIMES]; may be repeated", NULL, NULL},
    {"control", "FIFO", "take commands from this FIFO in place of stdin", NULL, NULL},
    {"list-faults", NULL, "show the kinds of fault", NULL, NULL},
    OPTION_HELP,
    OPTION_VERSION,
    {0},
};

static const char usage[] =
    "Usage: frontal-sim [OPTION...]\n"
    "Plays every head in the frontal's definitions, on loopback and on ptys.\n"
    "While it runs, a line on stdin sets a fault, and 'clear [HEAD[:KIND]]' ends it.\n";

static const char examples[] =
    "  frontal-sim --config site.yaml\n"
    "  frontal-sim --config site.yaml --plant furnace-model.yaml --seed 7\n"
    "  frontal-sim --config site.yaml --recording run46.csv --step scan\n"
    "  frontal-sim --config site.yaml --fault rack:late=2s:once --fault meter:holes\n"
    "  frontal-sim --config site.yaml --control faults &  echo rack:absent=10s >faults\n";

struct simulator {
    struct options options;
    char **arguments; /* as typed, since parsing reorders them and keeps one value an option */
    long seed;
    int64_t step;
    char decimal_mark;

    struct definitions *definitions;
    struct source source;
    struct loop *loop;
    struct site *site;
    struct control *control;
};

static bool read_options(struct simulator *simulator, struct error *error)
{
    const struct options *options = &simulator->options;
    const char *step = options_value(options, "step"), *mark = options_value(options, "decimal");
    if (!options_given(options, "recording") && (options_given(options, "step") || mark))
        return FAIL(error, "--step and --decimal need --recording");
    if (strcmp(step, "scan") == 0)
        simulator->step = RECORDING_STEP_SCAN;
    else if (!duration_parse(step, &simulator->step) || simulator->step <= 0)
        return FAIL(error, "--step takes a duration such as 100ms, or 'scan', not '%s'", step);

    if (mark && strcmp(mark, "point") != 0 && strcmp(mark, "comma") != 0)
        return FAIL(error, "--decimal takes point or comma, not '%s'", mark);
    if (mark)
        simulator->decimal_mark = strcmp(mark, "point") == 0 ? '.' : ',';
    return options_integer(options, "seed", 0, LONG_MAX, &simulator->seed, error);
}

/* Applies each value of an option that may be repeated. */
static bool apply_each(const struct simulator *simulator, const char *option,
                       bool (*apply)(struct site *, const char *, struct error *),
                       struct error *error)
{
    size_t length = strlen(option);
    for (char **word = simulator->arguments; *word; word++) {
        if (strncmp(*word, option, length) != 0)
            continue;
        const char *value = (*word)[length] == '=' ? *word + length + 1 : word[1];
        if (value && !apply(simulator->site, value, error))
            return false;
    }
    return true;
}

/* Each line takes two descriptors, and the usual soft limit is 1024. */
static void raise_file_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static int run(struct simulator *simulator)
{
    const struct options *options = &simulator->options;
    struct source *source = &simulator->source;
    struct error error;
    if (!read_options(simulator, &error))
        return program_fail(EXIT_USAGE, &error);

    const struct definitions *definitions = simulator->definitions =
        definitions_load(options_value(options, "config"), stderr);
    if (!definitions)
        return EXIT_FAILED;
    source->plant = plant_create(definitions, options_value(options, "plant"),
                                 (uint64_t)simulator->seed, stderr);
    if (!source->plant)
        return EXIT_FAILED;
    if (options_given(options, "recording")) {
        source->recording = recording_load(definitions, options_value(options, "recording"),
                                           simulator->step, simulator->decimal_mark, &error);
        if (!source->recording)
            return program_fail(EXIT_FAILED, &error);
    }

    simulator->loop = loop_create(&error);
    if (simulator->loop)
        simulator->site = site_create(definitions, source, simulator->loop, &error);
    if (!simulator->site)
        return program_fail(EXIT_FAILED, &error);
    if (!apply_each(simulator, "--serial", site_use_serial, &error) ||
        !apply_each(simulator, "--fault", site_set_fault, &error))
        return program_fail(EXIT_USAGE, &error);
    if (site_open(simulator->site, options_value(options, "listen"), &error))
        simulator->control = control_create(simulator->loop, simulator->site,
                                            options_value(options, "control"), &error);
    if (!simulator->control)
        return program_fail(EXIT_FAILED, &error);

    source->start = moment_monotonic();
    printf("ready: %zu head%s on %zu line%s\n", definitions->head_count,
           text_plural(definitions->head_count), definitions->line_count,
           text_plural(definitions->line_count));
    fflush(stdout);
    loop_run(simulator->loop);
    return EXIT_DONE;
}

static void clean_up(struct simulator *simulator)
{
    if (simulator->control)
        control_destroy(simulator->control);
    if (simulator->site)
        site_destroy(simulator->site);
    if (simulator->loop)
        loop_destroy(simulator->loop);
    if (simulator->source.recording)
        recording_destroy(simulator->source.recording);
    if (simulator->source.plant)
        plant_destroy(simulator->source.plant);
    if (simulator->definitions)
        definitions_destroy(simulator->definitions);
    free(simulator->arguments);
}

int main(int argc, char **argv)
{
    static struct simulator simulator;
    simulator.arguments = memory_new((size_t)argc + 1, sizeof(char *));
    memcpy(simulator.arguments, argv, (size_t)argc * sizeof(char *));
    program_parse(&simulator.options, specs, argc, argv, usage, examples);
    signal(SIGPIPE, SIG_IGN);
    raise_file_limit();

    int status = EXIT_DONE;
    if (options_given(&simulator.options, "list-faults"))
        faults_print(stdout);
    else
        status = run(&simulator);
    clean_up(&simulator);
    return status;
}
