#include "common/archive/recall.h"

#include <stdlib.h>
#include <string.h>

#include "common/archive/device_rows.h"
#include "common/archive/layouts.h"
#include "common/archive/rows.h"
#include "common/base/memory.h"
#include "common/base/names.h"

/* A wish, and how to turn the layout that it last met into the wished one. */
struct translation {
    const struct recall_wish *wish;
    int64_t from_id;
    const struct layout *from;
    int *sources; /* for each wished channel, the stored one or -1 */
    bool same;
};

struct recall {
    struct database *database;
    struct device_rows devices;
    struct translation *translations; /* one for each of `devices` */
    struct layouts layouts;
    struct arena arena;
    struct buffer fetched, decoded, translated;
    const struct recall_wish *wishes;
    recall_visitor *visit;
    void *context;
    struct error *damage;
};

static bool is_real(enum value_kind kind)
{
    return kind == VALUE_REAL || kind == VALUE_FLOAT32;
}

static bool can_stand_for(const struct column *stored, const struct column *wished)
{
    return strcmp(stored->unit, wished->unit ? wished->unit : "") == 0 &&
           stored->cell_count <= wished->cell_count &&
           (stored->kind == wished->kind || (is_real(wished->kind) && stored->kind != VALUE_TEXT));
}

static void prepare(struct recall *recall, struct translation *translation, int64_t layout_id)
{
    const struct layout *to = translation->wish->layout, *from;
    translation->from_id = layout_id;
    layouts_load(&recall->layouts, recall->database, layout_id, &from, recall->damage);
    translation->from = from;
    translation->same = from && from->count == to->count && from->cell_count == to->cell_count;
    for (size_t i = 0; from && i < to->count; i++) {
        const struct column *column = &to->columns[i];
        bool in_place = i < from->count && strcmp(from->columns[i].name, column->name) == 0;
        int source = in_place ? (int)i : layout_find(from, column->name);
        bool usable = source >= 0 && can_stand_for(&from->columns[source], column);
        translation->sources[i] = usable ? source : -1;
        translation->same &= usable && in_place && from->columns[i].kind == column->kind;
    }
}

static const struct vector *translate(struct recall *recall, const struct translation *translation,
                                      const struct vector *stored)
{
    const struct layout *from = translation->from, *to = translation->wish->layout;
    if (translation->same)
        return stored;

    struct vector *vector =
        memset(buffer_reserve(&recall->translated, to->vector_size), 0, to->vector_size);
    *vector = *stored;
    for (size_t i = 0; i < to->count; i++) {
        int source = translation->sources[i];
        vector_marks(to, vector)[i] = source < 0 ? mark_make(QUALITY_BAD, REASON_NOT_READ)
                                                 : vector_marks(from, stored)[source];
        if (source < 0)
            continue;
        const struct column *column = &from->columns[source];
        union cell *cell = &vector->cells[to->columns[i].cell];
        memcpy(cell, &stored->cells[column->cell], column->cell_count * sizeof *cell);
        if (is_real(to->columns[i].kind))
            cell->real = cell_as_real(column->kind, *cell);
    }
    return vector;
}

static void visit_row(const struct row *row, void *context)
{
    struct recall *recall = context;
    const struct device_row *device = device_rows_by_id(&recall->devices, row->device);
    if (!device)
        return;
    struct translation *translation = &recall->translations[device - recall->devices.rows];
    const struct recall_wish *wish = translation->wish;
    if (!wish || (uint64_t)row->last_seq < wish->first_seq)
        return;

    if (translation->from_id != row->layout)
        prepare(recall, translation, row->layout);
    recall->decoded.length = 0;
    if (!row_decode(row, translation->from, &recall->decoded)) {
        row_report_damage(row, recall->database, device->name, recall->damage);
        return;
    }
    for (size_t i = 0; i < (size_t)row->count; i++) {
        const struct vector *stored =
            vector_at(translation->from, (struct vector *)recall->decoded.bytes, i);
        if (stored->seq >= wish->first_seq && stored->seq <= wish->last_seq)
            recall->visit((size_t)(wish - recall->wishes), translate(recall, translation, stored),
                          recall->context);
    }
}

/* A failure costs only this device's history. */
static void visit_blocks(struct recall *recall, int64_t device, uint64_t first_seq)
{
    struct query query =
        query_start(recall->database, "SELECT id FROM blocks WHERE device = ? AND last_seq >= ?",
                    PARAMETERS({.integer = device}, {.integer = (int64_t)first_seq}));
    struct row row;
    while (query_next(&query))
        if (row_fetch(recall->database, ROWS_BLOCKS, query_integer(&query, 0), &row,
                      &recall->fetched, recall->damage))
            visit_row(&row, recall);
    query_finish(&query, recall->damage);
}

static bool visit_all(struct recall *recall, size_t count, struct error *error)
{
    struct names wished = {0};
    for (size_t i = 0; i < count; i++)
        names_add(&wished, recall->wishes[i].device, (int)i);
    recall->translations =
        arena_new(&recall->arena, recall->devices.count + 1, sizeof *recall->translations);

    for (size_t i = 0; i < recall->devices.count; i++) {
        int index = names_find(&wished, recall->devices.rows[i].name);
        if (index < 0)
            continue;
        const struct recall_wish *wish = &recall->wishes[index];
        recall->translations[i] = (struct translation){
            .wish = wish,
            .sources = arena_new(&recall->arena, wish->layout->count + 1, sizeof(int))};
        visit_blocks(recall, recall->devices.rows[i].id, wish->first_seq);
    }
    names_free(&wished);
    return rows_visit_recent(recall->database, 0, visit_row, recall, recall->damage, error);
}

bool recall_vectors(const char *folder, const struct recall_wish *wishes, size_t count,
                    recall_visitor *visit, void *context, struct error *damage, struct error *error)
{
    struct recall recall = {.database = database_open(folder, &archive_kind, false, error),
                            .wishes = wishes,
                            .visit = visit,
                            .context = context,
                            .damage = damage};
    bool read = recall.database && database_begin(recall.database, error) &&
                device_rows_load(recall.database, &recall.devices, error) &&
                visit_all(&recall, count, error);
    database_close(recall.database);
    device_rows_free(&recall.devices);
    layouts_free(&recall.layouts);
    arena_free(&recall.arena);
    buffer_free(&recall.fetched);
    buffer_free(&recall.decoded);
    buffer_free(&recall.translated);
    return read;
}
