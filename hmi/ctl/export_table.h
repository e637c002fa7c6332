/* Vectors as lines of CSV or JSON, under one set of columns whatever their layouts. */
#ifndef HMI_CTL_EXPORT_TABLE_H
#define HMI_CTL_EXPORT_TABLE_H

#include "common/base/buffer.h"
#include "common/text/zone.h"
#include "common/vector/vector.h"

struct export_style {
    bool json;
    bool quality; /* a column beside each value; JSON always has the qualities */
    bool terminal;
    char separator;     /* one of CSV_SEPARATORS; 0 for a comma */
    bool decimal_comma; /* in CSV */
    struct zone *zone;
};

struct export_table;

struct export_table *export_table_create(const char *device, struct export_style style);
void export_table_destroy(struct export_table *table);

/* Adds a column before any line is written. False if it is there already. */
bool export_table_add(struct export_table *table, const char *channel);

void export_table_header(const struct export_table *table, struct buffer *out);

/* In JSON, the next line says that this many vectors were missed before it. */
void export_table_note_gap(struct export_table *table, uint64_t missed);

/* A channel that the layout lacks is empty in CSV and absent in JSON. Layouts must last. */
void export_table_row(struct export_table *table, const struct layout *layout,
                      const struct vector *vector, struct buffer *out);

#endif
