#include <signal.h>
#include <sys/stat.h>

#include "common/base/program.h"
#include "common/routine/routine.h"
#include "frontal/lifecycle.h"
#include "frontal/threads/journal.h"

static const struct option_spec specs[] = {
    OPTION_CONFIG,
    OPTION_INSTANCE,
    OPTION_DATA,
    {.name = "require-realtime", .help = "refuse to run without SCHED_FIFO and locked memory"},
    OPTION_HELP,
    OPTION_VERSION,
    {0},
};

static const char usage[] =
    "Usage: frontal [OPTION]...\n"
    "Polls the instruments, publishes each device's values and archives them.\n"
    "It stays in the foreground, logs to stderr, and stops on SIGTERM or SIGINT.\n";

static const char examples[] = "  frontal --config plant.yaml --data ./data\n"
                               "  frontal --config /etc/frontal --require-realtime\n"
                               "  frontal --instance trial --config trial.yaml --data /tmp/trial\n";

/* No handler runs: every thread blocks these, and this one waits for them. */
static void wait_for_stop(struct frontal *frontal, const sigset_t *signals)
{
    for (int number = 0; sigwait(signals, &number) != 0 || number == SIGHUP;)
        journal_post(frontal->journal, (struct journal_entry){.code = "hangup"},
                     "SIGHUP is ignored; restart the frontal to apply changed definitions");
}

int main(int argc, char **argv)
{
    routine_host_enter(argc, argv);

    static struct frontal frontal;
    struct options options;
    struct error error;

    program_parse(&options, specs, argc, argv, usage, examples);
    struct launch launch = {.data_folder = options_value(&options, "data"),
                            .require_realtime = options_given(&options, "require-realtime")};
    if (!instance_set(&launch.instance, options_value(&options, "instance"), &error))
        return program_fail(EXIT_USAGE, &error);

    frontal.definitions = definitions_load(options_value(&options, "config"), stderr);
    if (!frontal.definitions) {
        program_say("not started, because of the errors in the definitions");
        return EXIT_FAILED;
    }

    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGHUP);
    sigprocmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    umask(027);

    int status = EXIT_DONE;
    if (lifecycle_start(&frontal, &launch, &error))
        wait_for_stop(&frontal, &signals);
    else
        status = program_fail(EXIT_FAILED, &error);
    if (!lifecycle_stop(&frontal, &error))
        status = program_fail(EXIT_FAILED, &error);
    return status;
}
