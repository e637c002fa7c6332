#include "common/base/program.h"

#include <errno.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/buffer.h"
#include "common/text/text.h"

void program_say(const char *format, ...)
{
    struct buffer text = {0}, line = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);

    buffer_printf(&line, "%s: ", program_invocation_short_name);
    text_add_printable(&line, text.bytes, text.length);
    buffer_add_byte(&line, '\n');
    fputs(buffer_text(&line), stderr);
    buffer_free(&text);
    buffer_free(&line);
}

int program_fail(enum exit_status status, const struct error *error)
{
    program_say("%s", error->text);
    if (status == EXIT_USAGE)
        fprintf(stderr, "Try '%s --help'.\n", program_invocation_short_name);
    return (int)status;
}

void program_print_version(void)
{
    printf("%s %s\n", program_invocation_short_name, PROGRAM_VERSION);
}

void program_parse(struct options *options, const struct option_spec *specs, int argc, char **argv,
                   const char *usage, const char *examples)
{
    struct error error;
    if (!options_parse(options, specs, argc, argv, &error))
        exit(program_fail(EXIT_USAGE, &error));
    if (options_given(options, "help")) {
        printf("%s\nOptions:\n", usage);
        options_print(specs, stdout);
        printf("\nExamples:\n%s", examples);
        exit(EXIT_DONE);
    }
    if (options_given(options, "version")) {
        program_print_version();
        exit(EXIT_DONE);
    }
    if (options->word_count > 0) {
        error_set(&error, "unexpected argument '%s'", options->words[0]);
        exit(program_fail(EXIT_USAGE, &error));
    }
}
