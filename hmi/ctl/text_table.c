#include "hmi/ctl/text_table.h"

#include <string.h>

#include "common/base/memory.h"
#include "common/text/text.h"

void text_table_begin(struct text_table *table, const char *titles)
{
    *table = (struct text_table){.columns = TEXT_TABLE_COLUMNS};
    for (const char *at = titles; *at; at += *at == '|') {
        table->to_right[table->count] = *at == '>';
        at += *at == '>';
        size_t length = strcspn(at, "|");
        text_table_cell(table, "%.*s", (int)length, at);
        at += length;
    }
    table->columns = table->count;
}

void text_table_cell(struct text_table *table, const char *format, ...)
{
    struct buffer text = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&text, format, arguments);
    va_end(arguments);

    size_t start = table->cells.length, column = table->count++ % table->columns;
    text_add_printable(&table->cells, text.bytes, text.length);
    buffer_add_byte(&table->cells, '\0');
    table->widths[column] = MAX(table->widths[column], text_width(table->cells.bytes + start));
    buffer_free(&text);
}

void text_table_end(struct text_table *table, struct buffer *out)
{
    const char *cell = table->cells.bytes;
    for (size_t i = 0; table->count > table->columns && i < table->count; i++) {
        size_t column = i % table->columns;
        int padding = table->widths[column] - text_width(cell);
        bool right = table->to_right[column];
        buffer_printf(out, "%*s%s%*s", right ? padding : 0, "", cell, (right ? 0 : padding) + 2,
                      "");
        cell += strlen(cell) + 1;
        if (column + 1 < table->columns)
            continue;
        while (out->length > 0 && out->bytes[out->length - 1] == ' ')
            out->length--;
        buffer_add_byte(out, '\n');
    }
    buffer_free(&table->cells);
}
