#include <stdlib.h>

#include "common/base/memory.h"
#include "hmi/ctl/export/writer.h"

enum {
    FLUSH_BYTES = 64 * 1024
};

struct text_writer {
    const struct output *output;
    struct export_table *table;
    struct buffer lines;
};

static void *open_text(const struct output *output, const char *device,
                       const struct name_list *columns, struct export_style style,
                       struct error *error)
{
    (void)error;
    struct text_writer *writer = memory_new(1, sizeof *writer);
    writer->output = output;
    writer->table = export_table_create(device, style);
    for (size_t i = 0; i < columns->count; i++)
        export_table_add(writer->table, columns->items[i]);
    export_table_header(writer->table, &writer->lines);
    return writer;
}

static bool flush(struct text_writer *writer, struct error *error)
{
    bool written = output_write(writer->output, writer->lines.bytes, writer->lines.length, error);
    writer->lines.length = 0;
    return written;
}

static bool write_text(void *opened, const struct layout *layout, const struct vector *vector,
                       struct error *error)
{
    struct text_writer *writer = opened;
    export_table_row(writer->table, layout, vector, &writer->lines);
    return writer->lines.length < FLUSH_BYTES || flush(writer, error);
}

static bool close_text(void *opened, struct error *error)
{
    struct text_writer *writer = opened;
    bool written = flush(writer, error);
    export_table_destroy(writer->table);
    buffer_free(&writer->lines);
    free(writer);
    return written;
}

const struct export_format format_csv = {"csv", open_text, write_text, close_text};
const struct export_format format_jsonl = {"jsonl", open_text, write_text, close_text};
