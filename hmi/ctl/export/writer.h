/* The formats of an export: a table of functions for each. */
#ifndef HMI_CTL_EXPORT_WRITER_H
#define HMI_CTL_EXPORT_WRITER_H

#include "hmi/ctl/export/name_list.h"
#include "hmi/ctl/export/output.h"
#include "hmi/ctl/export_table.h"

struct export_format {
    const char *name;

    /* Gives a writer, or NULL. The arguments must outlast it. */
    void *(*open)(const struct output *output, const char *device, const struct name_list *columns,
                  struct export_style style, struct error *error);
    bool (*write)(void *writer, const struct layout *layout, const struct vector *vector,
                  struct error *error);

    /* Writes out what it still holds, and frees the writer whatever the result. */
    bool (*close)(void *writer, struct error *error);
};

extern const struct export_format format_csv, format_jsonl, format_xlsx;

#endif
