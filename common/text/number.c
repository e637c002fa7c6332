#include "common/text/number.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/text/decimal.h"

size_t number_print_unsigned(char out[NUMBER_SIZE], uint64_t value)
{
    size_t length = 1;
    for (uint64_t rest = value; rest >= 10; rest /= 10)
        length++;
    out[length] = '\0';
    for (size_t i = length; i-- > 0; value /= 10)
        out[i] = (char)('0' + value % 10);
    return length;
}

static char *put(char *at, const char *text, int length)
{
    for (int i = 0; i < length; i++)
        *at++ = text[i];
    return at;
}

static size_t print_decimal(char out[NUMBER_SIZE], struct decimal value)
{
    static const char zeros[] = "000000000000000000000";
    char digits[NUMBER_SIZE] = "", *at = put(out, "-", value.negative);
    int count = (int)number_print_unsigned(digits, value.digits);
    int point = count + value.exponent;

    if (point > 21 || point < -6) {
        at = put(put(put(at, digits, 1), ".", count > 1), digits + 1, count - 1);
        at = put(at, point > 0 ? "e+" : "e-", 2);
        at = put(at, digits, (int)number_print_unsigned(digits, (uint64_t)abs(point - 1)));
    } else if (point >= count) {
        at = put(put(at, digits, count), zeros, point - count);
    } else if (point > 0) {
        at = put(put(put(at, digits, point), ".", 1), digits + point, count - point);
    } else {
        at = put(put(put(at, "0.", 2), zeros, -point), digits, count);
    }
    *at = '\0';
    return (size_t)(at - out);
}

size_t number_print_signed(char out[NUMBER_SIZE], int64_t value)
{
    size_t sign = value < 0;
    out[0] = '-';
    return sign + number_print_unsigned(out + sign, decimal_from_integer(value).digits);
}

static size_t print_not_finite(char out[NUMBER_SIZE], double value)
{
    return (size_t)(stpcpy(out, isnan(value) ? "nan" : value < 0 ? "-inf" : "inf") - out);
}

/*
 * Most readings are whole millionths. No two decimals of 15 digits share a double, so one that
 * reads back is the shortest. Returns 0 for any other value.
 */
static size_t print_millionths(char out[NUMBER_SIZE], double value)
{
    double size = fabs(value);
    int64_t millionths = size < 1e9 ? (int64_t)(size * 2e6 + 1) / 2 : 0;
    if (millionths == 0 || (double)millionths / 1e6 != size)
        return 0;

    char *at = put(out, "-", value < 0);
    at += number_print_unsigned(at, (uint64_t)millionths / 1000000);
    uint32_t rest = (uint32_t)(millionths % 1000000);
    for (at = put(at, ".", rest != 0); rest != 0; rest = rest % 100000 * 10)
        *at++ = (char)('0' + rest / 100000);
    *at = '\0';
    return (size_t)(at - out);
}

size_t number_print(char out[NUMBER_SIZE], double value)
{
    size_t length = print_millionths(out, value);
    if (length > 0)
        return length;
    return isfinite(value) ? print_decimal(out, decimal_from_double(value))
                           : print_not_finite(out, value);
}

size_t number_print_float(char out[NUMBER_SIZE], float value)
{
    return isfinite(value) ? print_decimal(out, decimal_from_float(value))
                           : print_not_finite(out, (double)value);
}

bool number_parse_whole(const char *text, struct whole_number *value)
{
    value->negative = *text == '-';
    text += *text == '-' || *text == '+';
    value->hexadecimal = text[0] == '0' && (text[1] == 'x' || text[1] == 'X');
    text += value->hexadecimal ? 2 : 0;
    if (!*text || text[strspn(text, value->hexadecimal ? "0123456789abcdefABCDEF" : "0123456789")])
        return false;

    errno = 0;
    value->magnitude = strtoull(text, NULL, value->hexadecimal ? 16 : 10);
    return errno == 0;
}

bool number_parse_integer(const char *text, int64_t *value)
{
    struct whole_number whole;
    if (!number_parse_whole(text, &whole) || whole.magnitude > (uint64_t)INT64_MAX + whole.negative)
        return false;
    *value = (int64_t)(whole.negative ? -whole.magnitude : whole.magnitude);
    return true;
}

bool number_parse(const char *text, double *value)
{
    struct whole_number whole;
    if (number_parse_whole(text, &whole)) {
        *value = whole.negative ? -(double)whole.magnitude : (double)whole.magnitude;
        return true;
    }
    if (!*text || text[strspn(text, "0123456789+-.eE")])
        return false;

    char *end;
    *value = strtod(text, &end);
    return *end == '\0' && isfinite(*value);
}

const char *number_parse_before_unit(const char *text, double *value)
{
    char digits[NUMBER_SIZE];
    size_t length = strspn(text, "0123456789.");
    snprintf(digits, sizeof digits, "%.*s", (int)length, text);
    if (length >= sizeof digits || !number_parse(digits, value))
        return NULL;
    return text + length + strspn(text + length, " ");
}
