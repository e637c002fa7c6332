#include "common/csv/csv_number.h"

#include <float.h>
#include <string.h>
#include <strings.h>

#include "common/base/memory.h"
#include "common/text/number.h"

#define DIGITS "0123456789"
#define MINUS_SIGN "\u2212"

/* The length of the thousands separator at `text`, or 0. */
static size_t separator_length(const char *text, char mark)
{
    const char *const separators[] = {
        mark == '.' ? "," : ".", " ", "'", "\u00A0", "\u202F", "\u2019"};
    for (size_t i = 0; i < COUNT_OF(separators); i++)
        if (strncmp(text, separators[i], strlen(separators[i])) == 0)
            return strlen(separators[i]);
    return 0;
}

/* Nearly every cell. Up to 15 digits and their power of ten are exact, so one division is too. */
static bool parse_short(const char *text, char mark, double *value)
{
    bool negative = *text == '-', marked = false;
    double whole = 0, divisor = 1;
    int digits = 0;
    for (text += negative; *text; text++) {
        if (*text >= '0' && *text <= '9' && ++digits <= DBL_DIG) {
            whole = whole * 10 + (*text - '0');
            divisor *= marked ? 10 : 1;
        } else if (*text == mark && !marked) {
            marked = true;
        } else {
            return false;
        }
    }
    if (digits > 0)
        *value = (negative ? -whole : whole) / divisor;
    return digits > 0;
}

bool csv_number_parse(const char *text, char mark, double *value)
{
    char plain[128], *out = plain;
    if (parse_short(text, mark, value))
        return true;
    if (strlen(text) >= sizeof plain)
        return false;

    if (strncmp(text, MINUS_SIGN, strlen(MINUS_SIGN)) == 0) {
        *out++ = '-';
        text += strlen(MINUS_SIGN);
    } else if (*text == '-' || *text == '+') {
        *out++ = *text++;
    }

    size_t digits = strspn(text, DIGITS), skipped;
    bool may_be_grouped = digits >= 1 && digits <= 3 && *text != '0' && !strpbrk(text, "eE");
    out = mempcpy(out, text, digits);
    text += digits;
    while (may_be_grouped && (skipped = separator_length(text, mark)) > 0 &&
           strspn(text + skipped, DIGITS) == 3) {
        out = mempcpy(out, text + skipped, 3);
        text += skipped + 3;
    }

    if (*text == mark) {
        *out++ = '.';
        text++;
    }
    memcpy(out, text, strlen(text) + 1);
    return !strchr(text, '.') && number_parse(plain, value);
}

bool csv_number_is_missing(const char *text)
{
    static const char *const words[] = {"",     "-",   "nan",  "na",       "n/a",      "null",
                                        "none", "inf", "-inf", "infinity", "-infinity"};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (strcasecmp(text, words[i]) == 0)
            return true;
    return *text == '#';
}
