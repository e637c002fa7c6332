#include "common/processing/formula_text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/processing/formula.h"
#include "common/text/nearest.h"
#include "common/text/number.h"

#define BLANKS " \t\r\n"
#define DIGITS "0123456789"

enum {
    DEPTH_MAX = 64
};

static const char *const functions[] = {
    "abs", "acos", "acosh", "asin",  "asinh", "atan", "atan2", "atanh", "avg",  "bad", "ceil",
    "cos", "cosh", "exp",   "floor", "hypot", "ln",   "log",   "log10", "log2", "max", "min",
    "mod", "pow",  "rint",  "round", "sign",  "sin",  "sinh",  "sqrt",  "sum",  "tan", "tanh"};

struct scanner {
    struct formula_text *out;
    const struct names *names;
    struct error *error;
    const char *at;
    char word[FORMULA_LENGTH_MAX + 1];
    bool after_operand, after_function;
    int depth;
    struct level {
        bool is_call;
        bool has_comparison;
        int negations; /* that wait for their operand */
    } levels[DEPTH_MAX];
};

static size_t name_length(const char *text)
{
    const unsigned char *at = (const unsigned char *)text;
    while (*at >= 0x80 || *at == '_' || isalnum(*at))
        at++;
    return (size_t)((const char *)at - text);
}

static void skip_blanks(struct scanner *scanner)
{
    scanner->at += strspn(scanner->at, BLANKS);
}

static void take_word(struct scanner *scanner, size_t length)
{
    memcpy(scanner->word, scanner->at, length);
    scanner->word[length] = '\0';
    scanner->at += length;
}

static void end_operand(struct scanner *scanner)
{
    struct level *level = &scanner->levels[scanner->depth];
    for (; level->negations > 0; level->negations--)
        buffer_add_byte(&scanner->out->text, ')');
    scanner->after_operand = true;
}

static bool add_operand(struct scanner *scanner, struct operand operand)
{
    struct formula_text *out = scanner->out;
    out->operands = memory_grow(out->operands, &out->capacity, out->count + 1, sizeof operand);
    buffer_printf(&out->text, "v%zu", out->count);
    out->operands[out->count++] = operand;
    end_operand(scanner);
    return true;
}

static bool refuse_name(struct scanner *scanner)
{
    struct nearest nearest = {.wanted = scanner->word};
    const char *name;
    for (size_t cursor = 0; (name = names_next(scanner->names, &cursor));)
        nearest_offer(&nearest, name);
    return FAIL(scanner->error, "'%.100s' is not a channel of this device%s", scanner->word,
                *scanner->at == '.' ? "; bring another device's in with a 'common' channel"
                                    : nearest_hint(&nearest));
}

static bool scan_bad(struct scanner *scanner)
{
    scanner->at++;
    skip_blanks(scanner);
    take_word(scanner, name_length(scanner->at));
    skip_blanks(scanner);
    if (!*scanner->word || *scanner->at != ')')
        return FAIL(scanner->error, "bad() takes the name of one channel, as in bad(t1)");
    scanner->at++;
    int index = names_find(scanner->names, scanner->word);
    return index < 0 ? refuse_name(scanner)
                     : add_operand(scanner, (struct operand){OPERAND_BAD, (size_t)index, 0});
}

static bool scan_function(struct scanner *scanner)
{
    if (strcasecmp(scanner->word, "bad") == 0)
        return scan_bad(scanner);
    struct nearest nearest = {.wanted = scanner->word};
    for (size_t i = 0; i < COUNT_OF(functions); i++) {
        if (strcasecmp(functions[i], scanner->word) == 0) {
            buffer_add_text(&scanner->out->text, functions[i]);
            scanner->after_function = true;
            return true;
        }
        nearest_offer(&nearest, functions[i]);
    }
    return FAIL(scanner->error, "there is no function '%.100s'%s", scanner->word,
                nearest_hint(&nearest));
}

static bool scan_name(struct scanner *scanner)
{
    take_word(scanner, name_length(scanner->at));
    skip_blanks(scanner);
    if (*scanner->at == '(')
        return scan_function(scanner);

    const char *word = scanner->word;
    int index = names_find(scanner->names, word);
    if (index >= 0)
        return add_operand(scanner, (struct operand){OPERAND_VALUE, (size_t)index, 0});
    if (strcmp(word, "pi") == 0 || strcmp(word, "_pi") == 0)
        return add_operand(scanner, (struct operand){.value = M_PI});
    if (strcmp(word, "_e") == 0)
        return add_operand(scanner, (struct operand){.value = M_E});
    return refuse_name(scanner);
}

static bool scan_number(struct scanner *scanner, size_t length)
{
    double value;
    take_word(scanner, length);
    const char *rest = scanner->at;
    if (rest[0] == ',' && isdigit((unsigned char)rest[1]) && !strchr(scanner->word, '.'))
        return FAIL(scanner->error,
                    "'%.40s,%.*s' has a comma: write decimals with a point, and put a space after "
                    "a comma between arguments",
                    scanner->word, (int)MIN(strspn(rest + 1, DIGITS), 40), rest + 1);
    if (!number_parse(scanner->word, &value))
        return FAIL(scanner->error, "'%.40s' is not a usable number", scanner->word);
    return add_operand(scanner, (struct operand){.value = value});
}

static bool refuse_here(struct scanner *scanner, const char *what)
{
    return FAIL(scanner->error, "%s before '%.30s'", what, scanner->at);
}

static bool scan_operand(struct scanner *scanner)
{
    if (scanner->after_operand)
        return refuse_here(scanner, "an operator such as +, * or && is missing");
    /* A name may begin with a digit, as in 2b. */
    size_t number = 0;
    if (strchr(DIGITS ".", *scanner->at)) {
        char *end;
        (void)strtod(scanner->at, &end);
        number = MAX((size_t)(end - scanner->at), 1);
    }
    return number >= name_length(scanner->at) ? scan_number(scanner, number) : scan_name(scanner);
}

static bool scan_parenthesis(struct scanner *scanner)
{
    bool opens = *scanner->at == '(';
    if (opens == scanner->after_operand)
        return refuse_here(scanner, opens ? "an operator is missing" : "a value is missing");
    scanner->depth += opens ? 1 : -1;
    if (scanner->depth < 0)
        return FAIL(scanner->error, "a ')' has no '(' before it");
    if (scanner->depth == DEPTH_MAX)
        return FAIL(scanner->error, "parentheses are nested more than %d deep", DEPTH_MAX - 1);
    if (opens)
        scanner->levels[scanner->depth] = (struct level){.is_call = scanner->after_function};
    scanner->after_function = false;
    buffer_add_byte(&scanner->out->text, *scanner->at++);
    if (!opens)
        end_operand(scanner);
    return true;
}

static bool scan_operator(struct scanner *scanner)
{
    static const char *const operators[] = {"<=", ">=", "==", "!=", "&&", "||", "<", ">", "+",
                                            "-",  "*",  "/",  "^",  "!",  "?",  ":", ","};
    const char *found = NULL, first = *scanner->at;
    for (size_t i = 0; i < COUNT_OF(operators) && !found; i++)
        if (strncmp(scanner->at, operators[i], strlen(operators[i])) == 0)
            found = operators[i];
    if (!found && first == '=')
        return FAIL(scanner->error, "'=' would be an assignment; write '==' to compare");
    if (!found)
        return FAIL(scanner->error, "'%c' is not an operator%s", first,
                    first == '&'   ? "; write '&&'"
                    : first == '|' ? "; write '||'"
                    : first == '%' ? "; write mod(a, b)"
                                   : "");

    struct level *level = &scanner->levels[scanner->depth];
    bool negates = strcmp(found, "!") == 0, compares = !negates && strchr("<>=!", first);
    if (negates && scanner->after_operand)
        return refuse_here(scanner, "an operator is missing");
    if (!negates && !scanner->after_operand && !strchr("+-", first))
        return refuse_here(scanner, "a value is missing");
    if (first == ',' && !level->is_call)
        return FAIL(scanner->error,
                    "a comma only parts a function's arguments; write decimals with a point");
    if (compares && level->has_comparison)
        return FAIL(scanner->error, "two comparisons follow each other; write a < b && b < c");
    level->has_comparison = compares || (level->has_comparison && !strchr("&|?:,", first));

    /* As an operator, muparser's C interface would bind '!' loosest: !a && b as !(a && b). */
    level->negations += negates;
    buffer_printf(&scanner->out->text, "%s ", negates ? "not(" : found);
    scanner->at += strlen(found);
    scanner->after_operand = false;
    return true;
}

bool formula_text_rewrite(struct formula_text *out, const char *text, const struct names *names,
                          struct error *error)
{
    struct scanner scanner = {.out = out, .names = names, .error = error, .at = text};
    if (strlen(text) > FORMULA_LENGTH_MAX)
        return FAIL(error, "there are more than %d bytes", FORMULA_LENGTH_MAX);

    for (skip_blanks(&scanner); *scanner.at; skip_blanks(&scanner)) {
        bool is_operand = *scanner.at == '.' || name_length(scanner.at) > 0;
        if (!(is_operand                  ? scan_operand(&scanner)
              : strchr("()", *scanner.at) ? scan_parenthesis(&scanner)
                                          : scan_operator(&scanner)))
            return false;
    }
    if (!scanner.after_operand)
        return FAIL(error, "a value is missing at the end");
    return scanner.depth == 0 || FAIL(error, "a '(' is not closed");
}
