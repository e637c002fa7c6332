#include "common/archive/upkeep/repair.h"

#include <inttypes.h>
#include <string.h>

#include "common/archive/device_rows.h"
#include "common/archive/layouts.h"
#include "common/archive/rows.h"
#include "common/base/memory.h"

static const char *const tables[] = {"devices", "spare_devices", "layouts", "spare_layouts"};

static bool has_broken_pages(struct database *database)
{
    bool broken = false;
    for (size_t i = 0; i < COUNT_OF(tables) && !broken; i++) {
        struct error ignored;
        struct query query = query_start(database, "SELECT * FROM pragma_integrity_check(?)",
                                         PARAMETERS({.text = tables[i]}));
        broken = query_next(&query) && strcmp(query_text(&query, 0), "ok") != 0;
        broken |= !query_finish(&query, &ignored) && database_is_damaged(database);
    }
    return broken;
}

static void raise_last_seq(const struct row *row, void *devices)
{
    struct device_row *device = (struct device_row *)device_rows_by_id(devices, row->device);
    if (device && row_checksum(row) == row->checksum)
        device->last_seq = MAX(device->last_seq, row->last_seq);
}

/* The spare lags behind. */
static bool find_last_seqs(struct database *database, struct device_rows *devices,
                           struct error *error)
{
    struct error ignored; /* the packer reports it */
    bool read = rows_visit_recent(database, 0, raise_last_seq, devices, &ignored, error);
    for (size_t i = 0; read && i < devices->count; i++) {
        struct device_row *device = &devices->rows[i];
        int64_t packed = 0;
        read = database_integer(database, "SELECT max(last_seq) FROM blocks WHERE device = ?",
                                PARAMETERS({.integer = device->id}), &packed, error);
        device->last_seq = MAX(device->last_seq, packed);
    }
    return read;
}

static bool replace_tables(struct database *database, struct error *error)
{
    int64_t number = 0;
    if (!database_integer(database, "SELECT count(*) FROM sqlite_schema", NULL, &number, error))
        return false;
    struct buffer script = {0};
    for (size_t i = 0; i < COUNT_OF(tables); i++)
        buffer_printf(&script, "ALTER TABLE %s RENAME TO damaged_%s_%" PRId64 ";", tables[i],
                      tables[i], number);
    buffer_add_text(&script, rows_name_schema);
    bool replaced = database_script(database, buffer_text(&script), error);
    buffer_free(&script);
    return replaced;
}

static bool rebuild(struct database *database, const struct device_rows *devices,
                    const struct layouts *layouts, struct error *error)
{
    bool made = database_begin(database, error) && replace_tables(database, error) &&
                layouts_store_loaded(layouts, database, error);
    for (size_t i = 0; made && i < devices->count; i++)
        made = device_row_store_both(database, &devices->rows[i], error);
    return database_end(database, made, error);
}

bool repair_names(struct database *database, struct error *damage, struct error *error)
{
    /* Read first: a transaction that has met damage may no longer write. */
    struct device_rows devices = {0};
    struct layouts layouts = {0};
    bool sound =
        device_rows_load(database, &devices, error) && layouts_load_all(&layouts, database, error);
    if (sound && (devices.damaged || layouts.damaged || has_broken_pages(database))) {
        sound = find_last_seqs(database, &devices, error) &&
                rebuild(database, &devices, &layouts, error);
        if (sound)
            error_set(damage,
                      "%s: the list of devices or channels was damaged, and was restored "
                      "from its spare copy",
                      database_path(database));
    }
    device_rows_free(&devices);
    layouts_free(&layouts);
    return sound;
}
