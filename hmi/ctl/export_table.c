#include "hmi/ctl/export_table.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/arena.h"
#include "common/base/memory.h"
#include "common/base/names.h"
#include "common/csv/csv_write.h"
#include "common/text/json.h"
#include "common/text/timestamp.h"

struct export_column {
    const char *name;
    const char *key; /* "name": as JSON, made once */
    int channel;     /* in the latest layout, or -1 */
};

struct export_table {
    const char *device;
    struct export_style style;
    struct arena arena;
    struct names names;
    struct export_column *columns;
    size_t count, capacity;
    const struct layout *layout;
    uint64_t missed;
};

struct export_table *export_table_create(const char *device, struct export_style style)
{
    struct export_table *table = memory_new(1, sizeof *table);
    table->device = arena_copy(&table->arena, device, strlen(device));
    table->style = style;
    table->style.separator = style.separator ? style.separator : ',';
    return table;
}

void export_table_destroy(struct export_table *table)
{
    names_free(&table->names);
    arena_free(&table->arena);
    free(table->columns);
    free(table);
}

bool export_table_add(struct export_table *table, const char *channel)
{
    if (names_find(&table->names, channel) >= 0)
        return false;

    struct buffer key = {0};
    json_put_literal(&key, channel, "");
    struct export_column column = {.name = arena_copy(&table->arena, channel, strlen(channel)),
                                   .key = arena_copy(&table->arena, key.bytes, key.length)};
    buffer_free(&key);

    names_add(&table->names, column.name, (int)table->count);
    table->columns =
        memory_grow(table->columns, &table->capacity, table->count + 1, sizeof *table->columns);
    table->columns[table->count++] = column;
    return true;
}

void export_table_header(const struct export_table *table, struct buffer *out)
{
    if (table->style.json)
        return;
    struct buffer title = {0};
    buffer_add_text(out, "time");
    for (size_t i = 0; i < table->count; i++) {
        buffer_add_byte(out, table->style.separator);
        csv_write_text(out, table->columns[i].name, table->style.terminal);
        if (table->style.quality) {
            /* No channel has a point in its name, so this is never the title of another. */
            title.length = 0;
            buffer_printf(&title, "%s.quality", table->columns[i].name);
            buffer_add_byte(out, table->style.separator);
            csv_write_text(out, buffer_text(&title), table->style.terminal);
        }
    }
    buffer_add_byte(out, '\n');
    buffer_free(&title);
}

void export_table_note_gap(struct export_table *table, uint64_t missed)
{
    table->missed = missed;
}

static void use_layout(struct export_table *table, const struct layout *layout)
{
    table->layout = layout;
    for (size_t i = 0; i < table->count; i++)
        table->columns[i].channel = -1;
    for (size_t channel = 0; channel < layout->count; channel++) {
        int column = names_find(&table->names, layout->columns[channel].name);
        if (column >= 0)
            table->columns[column].channel = (int)channel;
    }
}

static enum quality quality_of(const struct layout *layout, const struct vector *vector,
                               int channel)
{
    return mark_quality(vector_marks(layout, vector)[channel]);
}

static void put_csv_value(const struct export_table *table, const struct vector *vector,
                          int channel, struct buffer *out)
{
    const struct layout *layout = table->layout;
    if (layout->columns[channel].kind != VALUE_TEXT) {
        char *room = buffer_reserve(out, VALUE_TEXT_MAX + 1);
        out->length += vector_print(layout, vector, (size_t)channel, room);
        char *point = table->style.decimal_comma ? strchr(room, '.') : NULL;
        if (point)
            *point = ',';
    } else if (quality_of(layout, vector, channel) != QUALITY_BAD) {
        char text[VALUE_TEXT_MAX + 1];
        vector_print(layout, vector, (size_t)channel, text);
        csv_write_text(out, text, table->style.terminal);
    }
}

static void put_csv_row(const struct export_table *table, const struct vector *vector,
                        struct buffer *out)
{
    buffer_add_text(out, timestamp_text_in(table->style.zone, vector->time).text);
    for (size_t i = 0; i < table->count; i++) {
        int channel = table->columns[i].channel;
        buffer_add_byte(out, table->style.separator);
        if (channel >= 0)
            put_csv_value(table, vector, channel, out);
        if (table->style.quality)
            buffer_add_byte(out, table->style.separator);
        if (table->style.quality && channel >= 0)
            buffer_add_text(out, quality_name(quality_of(table->layout, vector, channel)));
    }
}

static void put_json_value(const struct layout *layout, const struct vector *vector, int channel,
                           struct buffer *out)
{
    const struct column *column = &layout->columns[channel];
    bool real = column->kind == VALUE_REAL || column->kind == VALUE_FLOAT32;
    char text[VALUE_TEXT_MAX + 1];
    vector_print(layout, vector, (size_t)channel, text);

    if (quality_of(layout, vector, channel) == QUALITY_BAD ||
        (real && !isfinite(vector->cells[column->cell].real))) {
        buffer_add_text(out, "null");
    } else if (column->kind == VALUE_TEXT) {
        struct buffer string = {0};
        json_put_text(&string, NULL, text);
        buffer_add(out, string.bytes, string.length);
        buffer_free(&string);
    } else {
        buffer_add_text(out, text);
    }
}

static void put_json_quality(const struct layout *layout, const struct vector *vector, int channel,
                             struct buffer *out)
{
    buffer_add_byte(out, '"');
    buffer_add_text(out, quality_name(quality_of(layout, vector, channel)));
    buffer_add_byte(out, '"');
}

typedef void json_member(const struct layout *layout, const struct vector *vector, int channel,
                         struct buffer *out);

static void put_json_object(const struct export_table *table, const struct vector *vector,
                            const char *key, json_member *put, struct buffer *out)
{
    json_begin(out, key, '{');
    for (size_t i = 0; i < table->count; i++)
        if (table->columns[i].channel >= 0) {
            json_put_literal(out, NULL, table->columns[i].key);
            put(table->layout, vector, table->columns[i].channel, out);
        }
    json_end(out, '}');
}

static void put_json_row(const struct export_table *table, const struct vector *vector,
                         struct buffer *out)
{
    json_begin(out, NULL, '{');
    json_put_text(out, "device", table->device);
    json_put_count(out, "seq", vector->seq);
    json_put_text(out, "time", timestamp_text_in(table->style.zone, vector->time).text);
    put_json_object(table, vector, "values", put_json_value, out);
    put_json_object(table, vector, "quality", put_json_quality, out);
    if (table->missed > 0)
        json_put_count(out, "missed", table->missed);
    json_end(out, '}');
}

void export_table_row(struct export_table *table, const struct layout *layout,
                      const struct vector *vector, struct buffer *out)
{
    if (layout != table->layout)
        use_layout(table, layout);
    if (table->style.json)
        put_json_row(table, vector, out);
    else
        put_csv_row(table, vector, out);
    table->missed = 0;
    buffer_add_byte(out, '\n');
}
