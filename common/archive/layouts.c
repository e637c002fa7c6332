#include "common/archive/layouts.h"

#include <string.h>

#include "common/base/buffer.h"
#include "common/base/checksum.h"

enum {
    LEAST_CHANNEL_BYTES = 4 /* kind, cell count, and two NULs */
};

struct loaded_layout {
    struct loaded_layout *next;
    int64_t id;
    struct layout layout;
};

bool layouts_accept(const struct layout *layout, struct error *error)
{
    for (size_t i = 0; i < layout->count; i++)
        if (layout->columns[i].cell_count < 1 || layout->columns[i].cell_count > UINT8_MAX)
            return FAIL(error, "channel '%s' has a size that cannot be archived",
                        layout->columns[i].name);
    return true;
}

static void describe(const struct layout *layout, struct buffer *out)
{
    for (size_t i = 0; i < layout->count; i++) {
        const struct column *column = &layout->columns[i];
        const char *unit = column->unit ? column->unit : "";
        buffer_add_byte(out, (char)column->kind);
        buffer_add_byte(out, (char)column->cell_count);
        buffer_add(out, column->name, strlen(column->name) + 1);
        buffer_add(out, unit, strlen(unit) + 1);
    }
}

bool layouts_store(struct database *database, const struct layout *layout, int64_t *id,
                   struct error *error)
{
    struct buffer channels = {0};
    describe(layout, &channels);
    const char *bytes = buffer_text(&channels);
    const struct parameter *row = PARAMETERS({.integer = checksum_crc32(0, bytes, channels.length)},
                                             {.bytes = bytes, .size = channels.length});
    *id = 0;
    bool stored = database_integer(
        database, "SELECT id FROM layouts WHERE checksum = ? AND channels = ?", row, id, error);
    if (stored && *id == 0) {
        stored = database_run(database, "INSERT INTO layouts (checksum, channels) VALUES (?, ?)",
                              row, error);
        *id = database_inserted_id(database);
    }
    buffer_free(&channels);
    return stored;
}

static const char *take_text(const char **at, const char *end)
{
    const char *text = *at, *nul = memchr(text, '\0', (size_t)(end - text));
    *at = nul ? nul + 1 : end;
    return nul ? text : NULL;
}

static bool parse(struct arena *arena, const char *bytes, size_t size, struct layout *layout)
{
    char *copy = arena_new(arena, size + 1, 1);
    const char *at = memcpy(copy, bytes, size), *end = at + size;

    /* Each channel has at least two. */
    size_t nuls = 0;
    for (size_t i = 0; i < size; i++)
        nuls += bytes[i] == '\0';
    layout->columns = arena_new(arena, nuls / 2 + 1, sizeof *layout->columns);

    while (end - at >= LEAST_CHANNEL_BYTES) {
        uint8_t kind = (uint8_t)*at++, cell_count = (uint8_t)*at++;
        const char *name = take_text(&at, end), *unit = take_text(&at, end);
        if (!name || !unit || kind >= VALUE_KIND_COUNT || cell_count == 0)
            return false;
        layout->columns[layout->count++] =
            (struct column){.name = name, .unit = unit, .kind = kind, .cell_count = cell_count};
    }
    layout_place(layout);
    return at == end;
}

bool layouts_load(struct layouts *layouts, struct database *database, int64_t id,
                  const struct layout **layout, struct error *error)
{
    for (const struct loaded_layout *known = layouts->loaded; known; known = known->next)
        if (known->id == id) {
            *layout = &known->layout;
            return true;
        }

    *layout = NULL;
    struct query query =
        query_start(database, "SELECT checksum, channels FROM layouts WHERE id = ?",
                    PARAMETERS({.integer = id}));
    if (query_next(&query)) {
        size_t size;
        const char *bytes = query_bytes(&query, 1, &size);
        struct layout parsed = {0};
        if (checksum_crc32(0, bytes, size) == query_integer(&query, 0) &&
            parse(&layouts->arena, bytes, size, &parsed)) {
            struct loaded_layout *loaded = arena_new(&layouts->arena, 1, sizeof *loaded);
            *loaded = (struct loaded_layout){layouts->loaded, id, parsed};
            layouts->loaded = loaded;
            *layout = &loaded->layout;
        }
    }
    return query_finish(&query, error);
}

void layouts_free(struct layouts *layouts)
{
    arena_free(&layouts->arena);
    layouts->loaded = NULL;
}
