#include "common/definitions/definitions.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "common/base/memory.h"
#include "common/definitions/laws.h"
#include "common/lines/scan_table.h"

const char *const protocol_names[] = {"modbus-tcp", "modbus-rtu", "modbus-rtu-over-tcp",
                                      "ascii-head", NULL};
const char *const table_names[] = {"", "coil", "discrete", "holding", "input", NULL};
const char *const order_names[] = {"ABCD", "CDAB", "BADC", "DCBA", NULL};
const char *const type_names[] = {"uint16",  "int16",   "uint32", "int32", "uint64", "int64",
                                  "float32", "float64", "bcd16",  "bcd32", "string", NULL};
const char *const range_names[] = {"10V", "1V", "100mV", "10mV", NULL};
const char *const channel_kind_names[] = {"measured",         "parameter", "common",     "mean",
                                          "integral",         "formula",   "collectron", "computed",
                                          "collectron group", NULL};
const char *const priority_names[] = {"low", "medium", "high", "critical", NULL};

enum {
    HEADS,
    LAWS,
    DEVICES,
    FRONTAL,
    KEY_COUNT
};

static const struct key keys[KEY_COUNT + 1] = {
    [HEADS] = {.name = "heads"},
    [LAWS] = {.name = "laws"},
    [DEVICES] = {.name = "devices"},
    [FRONTAL] = {.name = "frontal"},
};

/* The files' top-level keys, merged. */
struct sources {
    struct documents documents;
    struct entries heads, laws, devices;
    struct node settings;
    bool unreadable;
};

static void merge_settings(struct sources *sources, const struct node *map)
{
    struct node *merged = &sources->settings;
    size_t kept = 2 * (size_t)merged->count, added = 2 * (size_t)map->count;
    const struct node **items =
        arena_new(&sources->documents.arena, kept + added, sizeof(const struct node *));
    for (size_t i = 0; i < kept + added; i++)
        items[i] = i < kept ? merged->items[i] : map->items[i - kept];
    merged->items = items;
    merged->count += map->count;
}

static void read_file(struct loader *loader, struct sources *sources, const char *path)
{
    const struct node *root = document_read(&sources->documents, path, &loader->diagnostics);
    const struct node *given[KEY_COUNT];
    if (!root) {
        sources->unreadable = true;
        return;
    }
    keys_read(&loader->reader, root, keys, NULL, given);
    if (given[HEADS])
        loader_gather(loader, given[HEADS], "head", HEADS_MAX, &sources->heads);
    if (given[LAWS])
        loader_gather(loader, given[LAWS], "law", LAWS_MAX, &sources->laws);
    if (given[DEVICES])
        loader_gather(loader, given[DEVICES], "device", DEVICES_MAX, &sources->devices);
    if (given[FRONTAL] && given[FRONTAL]->kind == NODE_MAP)
        merge_settings(sources, given[FRONTAL]);
    else if (given[FRONTAL] && given[FRONTAL]->kind != NODE_NULL)
        keys_refuse(&loader->reader, "frontal", given[FRONTAL], "keys, such as 'priority: 40'");
}

/* Hidden files are editors' locks and swap files. */
static int is_yaml(const struct dirent *entry)
{
    const char *dot = strrchr(entry->d_name, '.');
    return entry->d_name[0] != '.' && dot &&
           (strcasecmp(dot, ".yaml") == 0 || strcasecmp(dot, ".yml") == 0);
}

static int by_name(const struct dirent **a, const struct dirent **b)
{
    return strcmp((*a)->d_name, (*b)->d_name);
}

static void read_path(struct loader *loader, struct sources *sources, const char *path)
{
    struct dirent **files;
    int count = scandir(path, &files, is_yaml, by_name);
    if (count < 0 && errno == ENOTDIR) {
        read_file(loader, sources, path);
        return;
    }
    struct place place = {.file = path};
    if (count < 0) {
        LOADER_ERROR(loader, place, "cannot read the definitions: %s%s", strerror(errno),
                     errno == ENOENT ? "; name a YAML file or a folder with --config" : "");
        return;
    }
    if (count == 0)
        LOADER_ERROR(loader, place, "this folder holds no .yaml or .yml file");

    const char *slash = path[strlen(path) - 1] == '/' ? "" : "/";
    for (int i = 0; i < count; i++) {
        read_file(
            loader, sources,
            arena_printf(&loader->definitions->arena, "%s%s%s", path, slash, files[i]->d_name));
        free(files[i]);
    }
    free(files);
}

static void check_loads(struct loader *loader)
{
    const struct definitions *definitions = loader->definitions;
    double *loads = scan_table_loads(definitions);

    diagnostics_about(&loader->diagnostics, NULL, NULL, NULL);
    for (size_t i = 0; i < definitions->line_count; i++) {
        const struct line *line = &definitions->lines[i];
        if (loads[i] > 1)
            LOADER_ERROR(loader, line->place,
                         "the line %s cannot carry its scans: its load would be %.1f%%; lengthen "
                         "the periods, raise 'baud' or move heads to another line",
                         line->name, 100 * loads[i]);
    }
    free(loads);
}

static void read_sources(struct loader *loader, struct sources *sources, const char *path)
{
    /* What an unreadable file defines would be reported as missing everywhere else. */
    if (sources->unreadable && sources->heads.count == 0)
        return;
    settings_read(loader, &sources->settings);
    heads_read(loader, &sources->heads);
    loader->definitions->laws = laws_read(loader, &sources->laws, NULL);
    devices_read(loader, &sources->devices);

    diagnostics_about(&loader->diagnostics, NULL, NULL, NULL);
    if (loader->diagnostics.count == 0 &&
        sources->heads.count + sources->laws.count + sources->devices.count == 0)
        LOADER_ERROR(loader, ((struct place){path, 1, 1}),
                     "nothing is defined; 'heads' and 'devices' are expected");
    check_loads(loader);
}

struct definitions *definitions_load(const char *path, FILE *errors)
{
    struct definitions *definitions = memory_new(1, sizeof *definitions);
    struct loader loader = {.definitions = definitions};
    struct sources sources = {.settings.kind = NODE_MAP};
    loader.reader = (struct key_reader){&loader.diagnostics, &definitions->arena};

    path = arena_copy(&definitions->arena, path, strlen(path));
    read_path(&loader, &sources, path);
    read_sources(&loader, &sources, path);

    bool coherent = loader.diagnostics.count == 0;
    diagnostics_finish(&loader.diagnostics, errors);
    names_free(&loader.head_names);
    free(loader.commons);
    loader_free_entries(&sources.heads);
    loader_free_entries(&sources.laws);
    loader_free_entries(&sources.devices);
    arena_free(&sources.documents.arena);
    if (coherent)
        return definitions;
    definitions_destroy(definitions);
    return NULL;
}

void definitions_destroy(struct definitions *definitions)
{
    if (definitions)
        arena_free(&definitions->arena);
    free(definitions);
}
