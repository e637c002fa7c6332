#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/csv/csv_number.h"
#include "common/csv/csv_read.h"
#include "common/laws/law.h"
#include "common/text/nearest.h"
#include "common/text/text.h"
#include "hmi/ctl/command.h"

#define BYTE_ORDER_MARK "\uFEFF"

static const struct law *find_law(const struct law_set *own, const struct law_set *shared,
                                  const char *name, struct error *error)
{
    const struct law *law = law_find(own, shared, name);
    if (!law) {
        struct nearest nearest = {.wanted = name};
        law_offer_names(own, shared, &nearest);
        error_set(error, "there is no law '%s'%s", name, nearest_hint(&nearest));
    }
    return law;
}

static const struct law *find_defined(const struct definitions *definitions, const char *name,
                                      struct error *error)
{
    const char *point = strchr(name, '.');
    if (point) {
        char *owner = memory_copy_text(name);
        owner[point - name] = '\0';
        const struct device *device = command_find_device(definitions, owner, error);
        free(owner);
        return device ? find_law(&device->laws, &definitions->laws, point + 1, error) : NULL;
    }
    const struct law *law = find_law(NULL, &definitions->laws, name, error);
    for (size_t i = 0; !law && i < definitions->device_count; i++) {
        const struct device *device = &definitions->devices[i];
        if (law_find(&device->laws, NULL, name)) {
            error_set(error, "the law '%s' is a device's own; write %s.%s", name, device->name,
                      name);
            break;
        }
    }
    return law;
}

/* A built-in law needs no definitions, but they may give its name to a law of their own. */
static struct definitions *load_if_possible(const char *path)
{
    FILE *nowhere = fopen("/dev/null", "we");
    struct definitions *definitions = definitions_load(path, nowhere ? nowhere : stderr);
    if (nowhere)
        fclose(nowhere);
    if (!definitions && access(path, F_OK) == 0)
        program_say("the definitions at %s cannot be used, so the built-in law serves", path);
    return definitions;
}

static char *trim(char *line)
{
    if (strncmp(line, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0)
        line += strlen(BYTE_ORDER_MARK);
    line += strspn(line, " \t");
    size_t length = strlen(line);
    while (length > 0 && strchr(" \t\r\n", line[length - 1]))
        length--;
    line[length] = '\0';
    return line;
}

/* With no mark given, 4,096 is refused: it is not plain whether that is four or four thousand. */
static bool read_number(const char *text, char mark, double *value)
{
    if (mark)
        return csv_number_parse(text, mark, value);
    return !strchr(text, ',') && csv_number_parse(text, '.', value);
}

/* Every line gives one, even a wrong one, so that results stay beside their inputs. */
static bool convert_lines(const struct law *law, char mark, struct error *error)
{
    char *line = NULL;
    size_t size = 0, number = 0, wrong = 0;
    for (ssize_t length; !ferror(stdout) && (length = getline(&line, &size, stdin)) >= 0;) {
        bool has_nul = strlen(line) < (size_t)length;
        const char *text = trim(line);
        double raw;
        number++;
        if (has_nul || !read_number(text, mark, &raw)) {
            raw = NAN;
            if (has_nul || !csv_number_is_missing(text)) {
                wrong++;
                program_say("line %zu: '%.40s' is not a number%s", number, text,
                            has_nul ? "; save the input as UTF-8"
                            : !mark && strchr(text, ',')
                                ? "; for decimal commas, give --decimal comma"
                                : "");
            }
        }
        char result[NUMBER_SIZE];
        number_print(result, law_apply(law, raw));
        puts(result);
    }
    free(line);
    if (ferror(stdin))
        return FAIL(error, "cannot read the input: %s", strerror(errno));
    if (fflush(stdout) != 0 || ferror(stdout))
        return FAIL(error, "cannot write the output: %s", strerror(errno));
    return wrong == 0 || FAIL(error, "%zu line%s could not be read", wrong, text_plural(wrong));
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const char *name = invocation->arguments[0];
    const char *path = options_value(invocation->options, "config");
    char mark;
    if (!csv_parse_decimal_option(options_value(invocation->options, "decimal"), &mark, error))
        return EXIT_USAGE;

    const struct law *built_in = find_law(NULL, NULL, name, error);
    struct definitions *definitions =
        built_in ? load_if_possible(path) : definitions_load(path, stderr);
    const struct law *law = definitions ? find_defined(definitions, name, error) : built_in;
    if (!definitions && !built_in)
        error_set(error, "without usable definitions, %s", error->text);
    bool done = law && convert_lines(law, mark, error);
    if (definitions)
        definitions_destroy(definitions);
    return done ? EXIT_DONE : EXIT_FAILED;
}

const struct command command_convert = {
    .name = "convert",
    .usage = "LAW",
    .summary = "apply a law to the numbers on stdin, one a line",
    .options = "decimal",
    .examples = "  echo 4.096 | frontalctl convert type_k\n"
                "  frontalctl convert furnace.probe --config plant.yaml < readings.txt\n",
    .min_arguments = 1,
    .max_arguments = 1,
    .run = run,
};
