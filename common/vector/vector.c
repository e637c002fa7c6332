#include "common/vector/vector.h"

#include <string.h>

#include "common/base/memory.h"

size_t cell_print(enum value_kind kind, union cell cell, char out[NUMBER_SIZE])
{
    if (kind == VALUE_SIGNED)
        return number_print_signed(out, cell.integer);
    if (kind == VALUE_UNSIGNED)
        return number_print_unsigned(out, cell.bits);
    if (kind == VALUE_FLOAT32 && (double)(float)cell.real == cell.real)
        return number_print_float(out, (float)cell.real);
    return number_print(out, cell.real);
}

void layout_place(struct layout *layout)
{
    layout->cell_count = 0;
    for (size_t i = 0; i < layout->count; i++) {
        layout->columns[i].cell = (uint32_t)layout->cell_count;
        layout->cell_count += layout->columns[i].cell_count;
    }
    layout->vector_size = sizeof(struct vector) + layout->cell_count * sizeof(union cell) +
                          memory_align(layout->count, sizeof(union cell));
}

int layout_find(const struct layout *layout, const char *name)
{
    for (size_t i = 0; i < layout->count; i++)
        if (strcmp(layout->columns[i].name, name) == 0)
            return (int)i;
    return -1;
}

struct vector *vector_new(const struct layout *layout, size_t count)
{
    return memory_new(count, layout->vector_size);
}

void vector_degrade(const struct layout *layout, struct vector *vector, enum quality quality,
                    enum reason reason)
{
    uint8_t *marks = vector_marks(layout, vector);
    for (size_t i = 0; i < layout->count; i++)
        if (mark_quality(marks[i]) <= quality)
            marks[i] = mark_make(quality, reason);
    if (quality == QUALITY_BAD)
        memset(vector->cells, 0, layout->cell_count * sizeof(union cell));
}

size_t vector_print(const struct layout *layout, const struct vector *vector, size_t channel,
                    char out[VALUE_TEXT_MAX + 1])
{
    const struct column *column = &layout->columns[channel];
    const union cell *cell = &vector->cells[column->cell];

    out[0] = '\0';
    if (mark_quality(vector_marks(layout, vector)[channel]) == QUALITY_BAD)
        return 0;

    if (column->kind != VALUE_TEXT)
        return cell_print(column->kind, *cell, out);

    size_t length =
        strnlen((const char *)cell, MIN(column->cell_count * sizeof *cell, VALUE_TEXT_MAX));
    memcpy(out, cell, length);
    out[length] = '\0';
    return length;
}
