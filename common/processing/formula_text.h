/*
 * Rewrites a formula for muparser, and refuses what muparser would misread. Every name and number
 * becomes a variable, v0, v1...: muparser knows no accents, and would regroup the constants of
 * (x - 32) / 1.8 and round differently.
 */
#ifndef COMMON_PROCESSING_FORMULA_TEXT_H
#define COMMON_PROCESSING_FORMULA_TEXT_H

#include "common/base/buffer.h"
#include "common/base/error.h"
#include "common/base/names.h"

struct operand {
    enum operand_kind {
        OPERAND_NUMBER,
        OPERAND_VALUE,
        OPERAND_BAD
    } kind;
    size_t index; /* of a name */
    double value;
};

/* Zero it to begin; free `text` and `operands` afterwards. */
struct formula_text {
    struct buffer text;
    struct operand *operands; /* one for each variable */
    size_t count, capacity;
};

bool formula_text_rewrite(struct formula_text *out, const char *text, const struct names *names,
                          struct error *error);

#endif
