#include "common/archive/layouts.h"

#include <string.h>

#include "common/base/buffer.h"
#include "common/base/checksum.h"
#include "common/base/memory.h"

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

static bool insert(struct database *database, int64_t id, struct buffer *channels,
                   struct error *error)
{
    const char *bytes = buffer_text(channels);
    const struct parameter *row =
        PARAMETERS({.integer = id}, {.integer = checksum_crc32(0, bytes, channels->length)},
                   {.bytes = bytes, .size = channels->length});
    return database_run(database, "INSERT INTO layouts VALUES (?, ?, ?)", row, error) &&
           database_run(database, "INSERT INTO spare_layouts VALUES (?, ?, ?)", row, error);
}

bool layouts_store(struct database *database, const struct layout *layout, int64_t *id,
                   struct error *error)
{
    struct buffer channels = {0};
    describe(layout, &channels);
    const char *bytes = buffer_text(&channels);
    *id = 0;
    bool stored =
        database_integer(database, "SELECT id FROM layouts WHERE checksum = ? AND channels = ?",
                         PARAMETERS({.integer = checksum_crc32(0, bytes, channels.length)},
                                    {.bytes = bytes, .size = channels.length}),
                         id, error);
    if (stored && *id == 0)
        stored = database_integer(database, "SELECT coalesce(max(id), 0) + 1 FROM layouts", NULL,
                                  id, error) &&
                 insert(database, *id, &channels, error);
    buffer_free(&channels);
    return stored;
}

bool layouts_store_loaded(const struct layouts *layouts, struct database *database,
                          struct error *error)
{
    struct buffer channels = {0};
    bool stored = true;
    for (const struct loaded_layout *at = layouts->loaded; stored && at; at = at->next) {
        channels.length = 0;
        describe(&at->layout, &channels);
        stored = insert(database, at->id, &channels, error);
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

static const struct layout *find_loaded(const struct layouts *layouts, int64_t id)
{
    for (const struct loaded_layout *known = layouts->loaded; known; known = known->next)
        if (known->id == id)
            return &known->layout;
    return NULL;
}

/* Loads the sound rows that `sql` selects, and counts them. Damage is no failure. */
static bool load_from(struct layouts *layouts, struct database *database, const char *sql,
                      int64_t wanted, size_t *sound, struct error *error)
{
    struct query query = query_start(database, sql, PARAMETERS({.integer = wanted}));
    while (query_next(&query)) {
        size_t size;
        int64_t id = query_integer(&query, 0);
        const char *bytes = query_bytes(&query, 2, &size);
        if (checksum_crc32(0, bytes, size) != query_integer(&query, 1))
            continue;
        ++*sound;
        struct layout parsed = {0};
        if (!find_loaded(layouts, id) && parse(&layouts->arena, bytes, size, &parsed)) {
            struct loaded_layout *loaded = arena_new(&layouts->arena, 1, sizeof *loaded);
            *loaded = (struct loaded_layout){layouts->loaded, id, parsed};
            layouts->loaded = loaded;
        }
    }
    return query_finish(&query, error) || database_is_damaged(database);
}

#define SELECT "SELECT id, checksum, channels FROM "

bool layouts_load(struct layouts *layouts, struct database *database, int64_t id,
                  const struct layout **layout, struct error *error)
{
    static const char *const copies[] = {SELECT "layouts WHERE id = ?",
                                         SELECT "spare_layouts WHERE id = ?"};
    size_t sound = 0;
    for (size_t i = 0; !(*layout = find_loaded(layouts, id)) && i < COUNT_OF(copies); i++)
        if (!load_from(layouts, database, copies[i], id, &sound, error))
            return false;
    return true;
}

bool layouts_load_all(struct layouts *layouts, struct database *database, struct error *error)
{
    size_t sound = 0, count = 0;
    bool read = load_from(layouts, database, SELECT "layouts", 0, &sound, error) &&
                load_from(layouts, database, SELECT "spare_layouts", 0, &sound, error);
    for (const struct loaded_layout *at = layouts->loaded; at; at = at->next)
        count++;
    layouts->damaged = sound != 2 * count;
    return read;
}

void layouts_free(struct layouts *layouts)
{
    arena_free(&layouts->arena);
    layouts->loaded = NULL;
}
