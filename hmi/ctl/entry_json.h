#ifndef HMI_CTL_ENTRY_JSON_H
#define HMI_CTL_ENTRY_JSON_H

#include "common/archive/journal_file.h"
#include "common/base/buffer.h"

/* Appends a journal entry as one line of JSON. What is NULL or "" comes out as null. */
void entry_json_print(const struct journal_entry *entry, struct buffer *out);

#endif
