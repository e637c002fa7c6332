/* Arithmetic, comparisons and logic over named values. Only creation allocates. */
#ifndef COMMON_PROCESSING_FORMULA_H
#define COMMON_PROCESSING_FORMULA_H

#include "common/base/error.h"
#include "common/base/names.h"

enum {
    FORMULA_LENGTH_MAX = 2000 /* bytes */
};

struct formula;

/* NULL if the text is not a formula over these names. Keeps neither. */
struct formula *formula_create(const char *text, const struct names *names, struct error *error);
void formula_destroy(struct formula *formula);

struct formula_input {
    size_t index; /* its name's */
    bool tested;  /* by bad(): the formula deals with its failure itself */
};

/* Each once, in written order. */
const struct formula_input *formula_inputs(const struct formula *formula, size_t *count);

/* `values` has one for each name, NaN for a bad one. The result need not be finite. */
double formula_evaluate(struct formula *formula, const double *values);

#endif
