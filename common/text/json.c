#include "common/text/json.h"

#include <jansson.h>
#include <math.h>
#include <string.h>

#include "common/text/number.h"
#include "common/text/text.h"

static int add_piece(const char *piece, size_t size, void *out)
{
    buffer_add(out, piece, size);
    return 0;
}

static void add_string(struct buffer *out, const char *text)
{
    struct buffer valid = {0};
    text_add_utf8(&valid, text, strlen(text));

    /* Jansson leaves the controls above ASCII as they are unless told to escape everything. */
    size_t flags = JSON_ENCODE_ANY;
    for (const char *end = text + strlen(text); text < end;)
        if (text_is_control(text_next(&text, end)))
            flags |= JSON_ENSURE_ASCII;

    json_t *string = json_string_nocheck(buffer_text(&valid));
    json_dump_callback(string, add_piece, out, flags);
    json_decref(string);
    buffer_free(&valid);
}

static void start_member(struct buffer *out, const char *key)
{
    if (out->length > 0 && !strchr("{[\n", out->bytes[out->length - 1]))
        buffer_add_byte(out, ',');
    if (key) {
        add_string(out, key);
        buffer_add_byte(out, ':');
    }
}

void json_begin(struct buffer *out, const char *key, char bracket)
{
    start_member(out, key);
    buffer_add_byte(out, bracket);
}

void json_end(struct buffer *out, char bracket)
{
    buffer_add_byte(out, bracket);
}

void json_put_literal(struct buffer *out, const char *key, const char *literal)
{
    start_member(out, key);
    buffer_add_text(out, literal);
}

void json_put_text(struct buffer *out, const char *key, const char *text)
{
    json_put_literal(out, key, text ? "" : "null");
    if (text)
        add_string(out, text);
}

void json_put_number(struct buffer *out, const char *key, double value)
{
    char digits[NUMBER_SIZE];
    number_print(digits, value);
    json_put_literal(out, key, isfinite(value) ? digits : "null");
}

void json_put_count(struct buffer *out, const char *key, uint64_t value)
{
    char digits[NUMBER_SIZE];
    number_print_unsigned(digits, value);
    json_put_literal(out, key, digits);
}

void json_put_boolean(struct buffer *out, const char *key, bool value)
{
    json_put_literal(out, key, value ? "true" : "false");
}
