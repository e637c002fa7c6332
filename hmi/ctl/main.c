#include <string.h>

#include "common/routine/routine.h"
#include "common/text/nearest.h"
#include "hmi/ctl/command.h"
#include "shm/instance.h"

static bool is_common(const struct option_spec *spec)
{
    return spec < command_options + COMMON_OPTION_COUNT;
}

static bool is_listed(const struct command *command, const struct option_spec *spec)
{
    size_t length = strlen(spec->name);
    const char *list = command->options ? command->options : "";
    for (const char *at = list; (at = strstr(at, spec->name)); at += length)
        if ((at == list || at[-1] == ' ') && (at[length] == ' ' || at[length] == '\0'))
            return true;
    return false;
}

static void print_options(const struct command *command)
{
    printf("\nOptions:\n");
    for (const struct option_spec *spec = command_options; command && spec->name; spec++)
        if (is_listed(command, spec))
            options_print_one(spec, stdout);
    for (const struct option_spec *spec = command_options; is_common(spec); spec++)
        options_print_one(spec, stdout);
}

static void print_help(const struct command *command)
{
    if (command) {
        printf("Usage: frontalctl %s [OPTION]... %s\n  %s\n", command->name, command->usage,
               command->summary);
        print_options(command);
        printf("\nExamples:\n%s", command->examples);
        return;
    }
    printf("Usage: frontalctl [OPTION]... COMMAND [ARGUMENT]...\n\nCommands:\n");
    for (size_t i = 0; commands[i]; i++)
        printf("  %-8s %-20s %s\n", commands[i]->name, commands[i]->usage, commands[i]->summary);
    print_options(NULL);
    printf("\nExamples:\n"
           "  frontalctl check plant.yaml\n"
           "  frontalctl get furnace.t1\n"
           "  frontalctl export furnace --from yesterday > furnace.csv\n"
           "  frontalctl probe --help\n\n"
           "Exit status: 0 done, 1 refused or failed, 2 wrong usage, 3 no frontal running.\n");
}

static const struct command *find_command(const char *name, struct error *error)
{
    struct nearest nearest = {.wanted = name};
    for (size_t i = 0; commands[i]; i++) {
        if (strcmp(commands[i]->name, name) == 0)
            return commands[i];
        nearest_offer(&nearest, commands[i]->name);
    }
    error_set(error, "unknown command '%s'%s", name, nearest_hint(&nearest));
    return NULL;
}

static bool check_usage(const struct command *command, const struct invocation *invocation,
                        struct error *error)
{
    for (const struct option_spec *spec = command_options; spec->name; spec++)
        if (options_given(invocation->options, spec->name) && !is_common(spec) &&
            !is_listed(command, spec))
            return FAIL(error, "--%s does not apply to '%s'", spec->name, command->name);

    int count = invocation->argument_count;
    if (count < command->min_arguments || count > command->max_arguments)
        return FAIL(error, "too %s arguments; usage: frontalctl %s %s",
                    count < command->min_arguments ? "few" : "many", command->name, command->usage);

    struct instance instance;
    return instance_set(&instance, options_value(invocation->options, "instance"), error);
}

static enum exit_status run(const struct command *command, const struct options *options,
                            struct error *error)
{
    struct invocation invocation = {.options = options,
                                    .arguments = options->words + 1,
                                    .argument_count = options->word_count - 1,
                                    .json = options_given(options, "json")};
    if (!check_usage(command, &invocation, error))
        return EXIT_USAGE;

    enum exit_status status = EXIT_DONE;
    if (command->needs_frontal)
        status = command_exit_status(
            client_attach(options_value(options, "instance"), &invocation.client, error));
    if (status == EXIT_DONE)
        status = command->run(&invocation, error);
    client_detach(invocation.client);
    return status;
}

int main(int argc, char **argv)
{
    routine_host_enter(argc, argv);

    struct options options;
    struct error error = {""};
    if (!options_parse(&options, command_options, argc, argv, &error))
        return program_fail(EXIT_USAGE, &error);
    if (options_given(&options, "version")) {
        program_print_version();
        return EXIT_DONE;
    }

    bool help = options_given(&options, "help");
    if (options.word_count > 0 && strcmp(options.words[0], "help") == 0) {
        help = true;
        options.words++;
        options.word_count--;
    }
    if (options.word_count == 0 && help) {
        print_help(NULL);
        return EXIT_DONE;
    }

    error_set(&error, "a command is missing, such as 'status'");
    const struct command *command =
        options.word_count ? find_command(options.words[0], &error) : NULL;
    if (!command)
        return program_fail(EXIT_USAGE, &error);
    if (help) {
        print_help(command);
        return EXIT_DONE;
    }
    error = (struct error){""};
    enum exit_status status = run(command, &options, &error);
    return status == EXIT_DONE || !*error.text ? (int)status : program_fail(status, &error);
}
