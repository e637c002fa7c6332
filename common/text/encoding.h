/* Text files as editors and spreadsheets save them. */
#ifndef COMMON_TEXT_ENCODING_H
#define COMMON_TEXT_ENCODING_H

#include "common/base/buffer.h"
#include "common/base/error.h"

struct wide_encoding {
    const char *name; /* for iconv, with its byte order; NULL if the text is not UTF-16 or UTF-32 */
    size_t unit;      /* bytes */
};

/* From a file's first four bytes, or fewer if it is shorter. */
struct wide_encoding encoding_find_wide(const char *bytes, size_t size);

/*
 * Rewrites a file's content as UTF-8 with "\n" line ends and no byte-order mark. It may come as
 * UTF-8, UTF-16, UTF-32 with a mark, or Windows-1252. Content that holds a NUL is refused.
 */
bool encoding_normalise(struct buffer *content, struct error *error);

#endif
