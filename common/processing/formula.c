#include "common/processing/formula.h"

#include <math.h>
#include <muParserDLL.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/base/memory.h"
#include "common/processing/formula_text.h"

/* muparser's codes, which its C header does not name. */
enum {
    TOO_MANY_ARGUMENTS = 14,
    TOO_FEW_ARGUMENTS = 15,
    MISSING_ELSE = 33,
    MISPLACED_COLON = 34
};

struct formula {
    muParserHandle_t parser;
    struct operand *operands; /* the parser reads their values */
    struct formula_input *inputs;
    size_t operand_count, input_count;
};

static double negation(double value)
{
    return isnan(value) ? value : value == 0;
}

/* muparser's own min, max and sign can make a number of a NaN. */
static double least(const double *values, int count)
{
    double result = values[0];
    for (int i = 1; i < count; i++)
        if (values[i] < result || isnan(values[i]))
            result = values[i];
    return result;
}

static double greatest(const double *values, int count)
{
    double result = values[0];
    for (int i = 1; i < count; i++)
        if (values[i] > result || isnan(values[i]))
            result = values[i];
    return result;
}

static double sign(double value)
{
    return isnan(value) ? value : (value > 0) - (value < 0);
}

static void define_functions(muParserHandle_t parser)
{
    mupDefineFun1(parser, "not", negation, false);
    mupDefineMultFun(parser, "min", least, false);
    mupDefineMultFun(parser, "max", greatest, false);
    mupDefineFun1(parser, "sign", sign, false);
    mupDefineFun1(parser, "floor", floor, false);
    mupDefineFun1(parser, "ceil", ceil, false);
    mupDefineFun1(parser, "round", round, false);
    mupDefineFun2(parser, "pow", pow, false);
    mupDefineFun2(parser, "mod", fmod, false);
    mupDefineFun2(parser, "hypot", hypot, false);
}

static bool compile(struct formula *formula, const char *text, struct error *error)
{
    muParserHandle_t parser = formula->parser = mupCreate(muBASETYPE_FLOAT);
    define_functions(parser);
    for (size_t i = 0; i < formula->operand_count; i++) {
        char name[24];
        snprintf(name, sizeof name, "v%zu", i);
        mupDefineVar(parser, name, &formula->operands[i].value);
    }
    mupSetExpr(parser, text);
    mupEval(parser); /* the first evaluation parses, and allocates */
    if (!mupError(parser))
        return true;

    int code = mupGetErrorCode(parser);
    if (code == TOO_MANY_ARGUMENTS || code == TOO_FEW_ARGUMENTS)
        return FAIL(error, "%s() has too %s arguments", mupGetErrorToken(parser),
                    code == TOO_FEW_ARGUMENTS ? "few" : "many");
    if (code == MISSING_ELSE || code == MISPLACED_COLON)
        return FAIL(error, "'?' and ':' go together, as in t1 > 300 ? 1 : 0");
    return FAIL(error, "the operators cannot be read in this order; add parentheses");
}

static void list_inputs(struct formula *formula)
{
    formula->inputs = memory_new(formula->operand_count, sizeof *formula->inputs);
    for (size_t i = 0; i < formula->operand_count; i++) {
        const struct operand *operand = &formula->operands[i];
        if (operand->kind == OPERAND_NUMBER)
            continue;
        size_t known = 0;
        while (known < formula->input_count && formula->inputs[known].index != operand->index)
            known++;
        formula->input_count += known == formula->input_count;
        formula->inputs[known].index = operand->index;
        formula->inputs[known].tested |= operand->kind == OPERAND_BAD;
    }
}

struct formula *formula_create(const char *text, const struct names *names, struct error *error)
{
    struct formula *formula = memory_new(1, sizeof *formula);
    struct formula_text rewritten = {0};
    bool sound = formula_text_rewrite(&rewritten, text, names, error);
    formula->operands = rewritten.operands;
    formula->operand_count = rewritten.count;
    sound = sound && compile(formula, buffer_text(&rewritten.text), error);
    buffer_free(&rewritten.text);
    if (!sound) {
        formula_destroy(formula);
        return NULL;
    }
    list_inputs(formula);
    return formula;
}

void formula_destroy(struct formula *formula)
{
    if (!formula)
        return;
    if (formula->parser)
        mupRelease(formula->parser);
    free(formula->operands);
    free(formula->inputs);
    free(formula);
}

const struct formula_input *formula_inputs(const struct formula *formula, size_t *count)
{
    *count = formula->input_count;
    return formula->inputs;
}

double formula_evaluate(struct formula *formula, const double *values)
{
    for (size_t i = 0; i < formula->operand_count; i++) {
        struct operand *operand = &formula->operands[i];
        if (operand->kind == OPERAND_VALUE)
            operand->value = values[operand->index];
        else if (operand->kind == OPERAND_BAD)
            operand->value = isnan(values[operand->index]) ? 1 : 0;
    }
    return mupEval(formula->parser);
}
