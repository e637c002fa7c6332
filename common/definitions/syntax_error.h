/* Turns libyaml's complaints into words for someone who does not know YAML's grammar. */
#ifndef COMMON_DEFINITIONS_SYNTAX_ERROR_H
#define COMMON_DEFINITIONS_SYNTAX_ERROR_H

#include <yaml.h>

#include "common/definitions/diagnostics.h"

/* `content` is the text that `parser` failed on. */
void syntax_error_report(const yaml_parser_t *parser, const char *path, const char *content,
                         struct diagnostics *diagnostics);

#endif
