/* Writes JSON piece by piece, so that numbers go through the project's own printer. */
#ifndef COMMON_TEXT_JSON_H
#define COMMON_TEXT_JSON_H

#include <stdbool.h>
#include <stdint.h>

#include "common/base/buffer.h"

/* In each call `key` names the member, and is NULL in an array or at the top. */
void json_begin(struct buffer *out, const char *key, char bracket);
void json_end(struct buffer *out, char bracket);

/* Any bytes come out as valid UTF-8. NULL is null. */
void json_put_text(struct buffer *out, const char *key, const char *text);

/* What is not finite is null. */
void json_put_number(struct buffer *out, const char *key, double value);
void json_put_count(struct buffer *out, const char *key, uint64_t value);
void json_put_boolean(struct buffer *out, const char *key, bool value);

/* `literal` is already JSON. */
void json_put_literal(struct buffer *out, const char *key, const char *literal);

#endif
