#include "common/definitions/syntax_error.h"

#include <string.h>

#include "common/base/memory.h"

static const struct {
    const char *problem, *advice;
} advices[] = {
    {"mapping values are not allowed",
     "check the indentation and the space after each ':', and quote text that holds ': '"},
    {"did not find expected key", "check the indentation, and the quotes"},
    {"could not find expected ':'", "a key needs ':' and a space after it"},
    {"did not find expected ',' or '}'", "a ',' or the closing '}' is missing"},
    {"did not find expected ',' or ']'", "a ',' or the closing ']' is missing"},
    {"cannot start any token", "put text that starts with '%', '@' or '`' in quotes"},
    {"unexpected end of stream", "a closing quote is missing"},
    {"unexpected ':'", "put a space after each ':', and quote text that holds one"},
};

static const char *line_start(const char *content, size_t line)
{
    for (const char *next; line > 0 && (next = strchr(content, '\n')); line--)
        content = next + 1;
    return content;
}

static bool report_indentation(const char *path, const char *content, size_t line,
                               struct diagnostics *diagnostics)
{
    const char *start = line_start(content, line);
    size_t spaces = strspn(start, " ");
    const char *culprit = start[spaces] == '\t'                         ? "a tab"
                          : strncmp(start + spaces, "\xC2\xA0", 2) == 0 ? "a non-breaking space"
                                                                        : NULL;
    if (culprit)
        diagnostics_add(diagnostics, (struct place){path, (uint32_t)line + 1, (uint32_t)spaces + 1},
                        "%s is used to indent; YAML allows only plain spaces there", culprit);
    return culprit != NULL;
}

static struct place place_of_byte(const char *path, const char *content, size_t offset)
{
    struct place place = {path, 1, 1};
    for (size_t i = 0; i < offset && content[i]; i++) {
        place.line += content[i] == '\n';
        place.column = content[i] == '\n' ? 1 : place.column + ((content[i] & 0xC0) != 0x80);
    }
    return place;
}

void syntax_error_report(const yaml_parser_t *parser, const char *path, const char *content,
                         struct diagnostics *diagnostics)
{
    const char *problem = parser->problem ? parser->problem : "out of memory";
    if (parser->error == YAML_READER_ERROR) {
        diagnostics_add(diagnostics, place_of_byte(path, content, parser->problem_offset), "%s",
                        problem);
        return;
    }
    const yaml_mark_t *mark = &parser->problem_mark;
    if (report_indentation(path, content, mark->line, diagnostics))
        return;

    const char *advice = "";
    for (size_t i = 0; i < COUNT_OF(advices); i++)
        if (strstr(problem, advices[i].problem))
            advice = advices[i].advice;

    char origin[64] = "";
    if (parser->context && parser->context_mark.line != mark->line)
        snprintf(origin, sizeof origin, " in what starts at line %zu",
                 parser->context_mark.line + 1);
    diagnostics_add(diagnostics,
                    (struct place){path, (uint32_t)mark->line + 1, (uint32_t)mark->column + 1},
                    "not valid YAML: %s%s%s%s", problem, origin, *advice ? "; " : "", advice);
}
