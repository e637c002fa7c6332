#include "common/base/options.h"

#include <assert.h>
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "common/text/nearest.h"
#include "common/text/number.h"

static int find(const struct option_spec *specs, const char *name, size_t length)
{
    for (int i = 0; specs[i].name; i++)
        if (strlen(specs[i].name) == length && strncmp(specs[i].name, name, length) == 0)
            return i;
    return -1;
}

static int index_of(const struct options *options, const char *name)
{
    int index = find(options->specs, name, strlen(name));
    assert(index >= 0 && index < OPTIONS_MAX);
    return index;
}

static bool refuse_unknown(const struct option_spec *specs, const char *word, struct error *error)
{
    char name[64];
    const char *start = word + strspn(word, "-");
    snprintf(name, sizeof name, "%.*s", (int)strcspn(start, "="), start);

    struct nearest nearest = {.wanted = name};
    for (int i = 0; specs[i].name; i++)
        nearest_offer(&nearest, specs[i].name);
    if (nearest.best)
        return FAIL(error, "unknown option %s; did you mean --%s?", word, nearest.best);
    return FAIL(error, "unknown option %s", word);
}

bool options_parse(struct options *options, const struct option_spec *specs, int argc, char **argv,
                   struct error *error)
{
    *options = (struct options){.specs = specs, .words = argv + 1};
    bool only_words = false;

    for (int i = 1; i < argc; i++) {
        const char *word = strcmp(argv[i], "-h") == 0 ? "--help" : argv[i];
        if (only_words || word[0] != '-' || (word[1] != '-' && !isalpha((unsigned char)word[1]))) {
            options->words[options->word_count++] = argv[i];
            continue;
        }
        if (strcmp(word, "--") == 0) {
            only_words = true;
            continue;
        }
        size_t length = strcspn(word + 2, "=");
        int index = word[1] == '-' ? find(specs, word + 2, length) : -1;
        if (index < 0)
            return refuse_unknown(specs, word, error);

        const struct option_spec *spec = &specs[index];
        const char *value = word[2 + length] == '=' ? word + 3 + length : NULL;
        if (!spec->argument && value)
            return FAIL(error, "--%s takes no value", spec->name);
        if (spec->argument && !value && i + 1 < argc)
            value = argv[++i];
        if (spec->argument && (!value || !*value))
            return FAIL(error, "--%s needs a value: --%s %s", spec->name, spec->name,
                        spec->argument);
        options->given[index] = value ? value : "";
    }
    return true;
}

bool options_given(const struct options *options, const char *name)
{
    return options->given[index_of(options, name)] != NULL;
}

const char *options_value(const struct options *options, const char *name)
{
    int index = index_of(options, name);
    const struct option_spec *spec = &options->specs[index];
    if (options->given[index])
        return options->given[index];

    const char *inherited = spec->variable ? getenv(spec->variable) : NULL;
    return inherited && *inherited ? inherited : spec->fallback;
}

bool options_integer(const struct options *options, const char *name, long min, long max,
                     long *value, struct error *error)
{
    const char *text = options_value(options, name);
    int64_t parsed;
    if (!text)
        return true;
    if (!number_parse_integer(text, &parsed) || parsed < min || parsed > max)
        return FAIL(error, "--%s takes a whole number from %ld to %ld, not '%s'", name, min, max,
                    text);
    *value = (long)parsed;
    return true;
}

void options_print_one(const struct option_spec *spec, FILE *out)
{
    char usage[48];
    snprintf(usage, sizeof usage, "--%s %s", spec->name, spec->argument ? spec->argument : "");
    fprintf(out, "  %-20s %s", usage, spec->help);
    if (spec->variable && !spec->fallback)
        fprintf(out, " (else $%s)", spec->variable);
    else if (spec->variable)
        fprintf(out, "\n  %-20s (else $%s, else %s)", "", spec->variable, spec->fallback);
    else if (spec->fallback)
        fprintf(out, " (default %s)", spec->fallback);
    fputc('\n', out);
}

void options_print(const struct option_spec *specs, FILE *out)
{
    for (; specs->name; specs++)
        options_print_one(specs, out);
}
