/* Text as a field of a CSV file (RFC 4180). */
#ifndef COMMON_CSV_CSV_WRITE_H
#define COMMON_CSV_CSV_WRITE_H

#include <stdbool.h>

#include "common/base/buffer.h"

/*
 * Appends any bytes as valid UTF-8, quoted where needed. What a spreadsheet would run as a formula
 * gets an apostrophe before it. Empty text is "", which tells it from no value. For a terminal,
 * control characters become '?'.
 */
void csv_write_text(struct buffer *out, const char *text, bool for_terminal);

/* The separators that csv_write_text protects. */
#define CSV_SEPARATORS ",;|\t"

#endif
