/* The journal on disk. */
#ifndef COMMON_ARCHIVE_JOURNAL_FILE_H
#define COMMON_ARCHIVE_JOURNAL_FILE_H

#include <stddef.h>
#include <stdint.h>

#include "common/base/error.h"

/* No text is NULL; what does not apply is "". */
struct journal_entry {
    int64_t id; /* given when stored, and rising */
    int64_t time;
    const char *code;
    const char *device;
    const char *head;
    const char *user;
    const char *text;
    const char *channel; /* within the device; may be NULL when adding, like the next */
    const char *value;   /* a finite number, as number_print writes it */
};

extern const struct database_kind journal_kind;

struct journal_file;

/* To write, it is created if missing. To read, read access to the folder is enough. */
struct journal_file *journal_file_open(const char *folder, bool to_write, struct error *error);
void journal_file_close(struct journal_file *file);

/* On stable storage: all of them, or on failure none. */
bool journal_file_add(struct journal_file *file, const struct journal_entry *entries, size_t count,
                      struct error *error);

typedef void journal_visitor(const struct journal_entry *entry, void *context);

/*
 * Visits the entries after the id `*after` in order, and moves `*after` on. With a `device`, only
 * its own. No transaction is held while the visitor runs, so it may block.
 */
bool journal_file_read(struct journal_file *file, const char *device, int64_t *after,
                       journal_visitor *visit, void *context, struct error *error);

#endif
