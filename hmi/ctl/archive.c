#include <inttypes.h>
#include <string.h>

#include "common/archive/upkeep/backup.h"
#include "common/archive/upkeep/inventory.h"
#include "common/archive/upkeep/verify.h"
#include "common/text/json.h"
#include "common/text/nearest.h"
#include "common/text/size.h"
#include "common/text/text.h"
#include "common/text/timestamp.h"
#include "hmi/ctl/command.h"
#include "hmi/ctl/text_table.h"

static void put_times(struct buffer *out, bool known, int64_t first, int64_t last)
{
    json_put_text(out, "from", known ? timestamp_text(first).text : NULL);
    json_put_text(out, "to", known ? timestamp_text(last).text : NULL);
}

static void put_inventory(struct buffer *out, const char *folder, const struct inventory *inventory)
{
    json_begin(out, NULL, '{');
    json_put_text(out, "folder", folder);
    json_put_count(out, "version", (uint64_t)inventory->version);
    json_put_count(out, "bytes", inventory->folder_bytes);
    json_put_count(out, "free", inventory->free_bytes);
    json_begin(out, "devices", '{');
    for (size_t i = 0; i < inventory->devices.count; i++) {
        const struct holding *holding = &inventory->holdings[i];
        json_begin(out, inventory->devices.rows[i].name, '{');
        json_put_count(out, "vectors", holding->vectors);
        json_put_count(out, "values", holding->values);
        json_put_count(out, "bytes", holding->bytes);
        json_put_count(out, "last_seq", (uint64_t)inventory->devices.rows[i].last_seq);
        put_times(out, holding->vectors > 0, holding->first_time, holding->last_time);
        json_end(out, '}');
    }
    json_end(out, '}');
    json_end(out, '}');
    buffer_add_byte(out, '\n');
}

static void print_inventory(struct buffer *out, const char *folder,
                            const struct inventory *inventory)
{
    text_add_printable(out, folder, strlen(folder));
    buffer_printf(out, ": format %" PRId64 ", %s in all, %s free on its disk\n", inventory->version,
                  size_text(inventory->folder_bytes).text, size_text(inventory->free_bytes).text);

    struct text_table table = {0};
    text_table_begin(&table, "DEVICE|>VECTORS|>SIZE|FROM|TO");
    for (size_t i = 0; i < inventory->devices.count; i++) {
        const struct holding *holding = &inventory->holdings[i];
        bool any = holding->vectors > 0;
        text_table_cell(&table, "%s", inventory->devices.rows[i].name);
        text_table_cell(&table, "%" PRIu64, holding->vectors);
        text_table_cell(&table, "%s", size_text(holding->bytes).text);
        text_table_cell(&table, "%s", any ? timestamp_text(holding->first_time).text : "-");
        text_table_cell(&table, "%s", any ? timestamp_text(holding->last_time).text : "-");
    }
    text_table_end(&table, out);
}

static enum exit_status info(const struct invocation *invocation, const char *folder,
                             struct error *error)
{
    struct inventory inventory = {0};
    struct buffer out = {0};
    bool taken = inventory_take(folder, &inventory, error);
    if (taken)
        (invocation->json ? put_inventory : print_inventory)(&out, folder, &inventory);
    inventory_free(&inventory);
    return taken ? command_finish(&out, error) : EXIT_FAILED;
}

static void put_verdict(struct buffer *out, const char *folder, const struct verdict *verdict)
{
    json_begin(out, NULL, '{');
    json_put_text(out, "folder", folder);
    json_put_boolean(out, "ok", verdict->fault_count == 0);
    json_put_count(out, "blocks", verdict->blocks);
    json_put_count(out, "vectors", verdict->vectors);
    json_begin(out, "faults", '[');
    for (size_t i = 0; i < verdict->fault_count; i++) {
        const struct fault *fault = &verdict->faults[i];
        json_begin(out, NULL, '{');
        json_put_text(out, "device", fault->device);
        put_times(out, fault->device != NULL, fault->first_time, fault->last_time);
        json_put_text(out, "text", fault->text);
        json_end(out, '}');
    }
    json_end(out, ']');
    json_end(out, '}');
    buffer_add_byte(out, '\n');
}

static void print_verdict(struct buffer *out, const char *folder, const struct verdict *verdict)
{
    for (size_t i = 0; i < verdict->fault_count; i++) {
        text_add_printable(out, verdict->faults[i].text, strlen(verdict->faults[i].text));
        buffer_add_byte(out, '\n');
    }
    text_add_printable(out, folder, strlen(folder));
    buffer_printf(out, ": %" PRIu64 " vector%s in %" PRIu64 " sound block%s%s\n", verdict->vectors,
                  text_plural(verdict->vectors), verdict->blocks, text_plural(verdict->blocks),
                  verdict->fault_count ? "" : ", and no damage");
}

static enum exit_status verify(const struct invocation *invocation, const char *folder,
                               struct error *error)
{
    struct verdict verdict = {0};
    struct buffer out = {0};
    if (!verify_folder(folder, &verdict, error))
        return EXIT_FAILED;

    (invocation->json ? put_verdict : print_verdict)(&out, folder, &verdict);
    size_t faults = verdict.fault_count;
    verdict_free(&verdict);
    if (command_finish(&out, error) != EXIT_DONE)
        return EXIT_FAILED;
    error_set(error, "%zu fault%s in %s; frontalctl-archive(1) says what can be done", faults,
              text_plural(faults), folder);
    return faults ? EXIT_FAILED : EXIT_DONE;
}

/* A damaged copy is kept: it is as good as its original. */
static enum exit_status backup(const struct invocation *invocation, const char *folder,
                               struct error *error)
{
    const char *target = invocation->arguments[1];
    return backup_folder(folder, target, error) ? verify(invocation, target, error) : EXIT_FAILED;
}

static const struct action {
    const char *name, *usage;
    int argument_count;
    enum exit_status (*run)(const struct invocation *, const char *folder, struct error *);
} actions[] = {
    {"info", "info", 1, info},
    {"verify", "verify", 1, verify},
    {"backup", "backup NEW_FOLDER", 2, backup},
    {0},
};

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const struct action *action = actions;
    struct nearest nearest = {.wanted = invocation->arguments[0]};
    for (; action->name && strcmp(action->name, nearest.wanted) != 0; action++)
        nearest_offer(&nearest, action->name);
    if (!action->name) {
        error_set(error, "'archive' needs info, verify or backup, not '%s'%s", nearest.wanted,
                  nearest_hint(&nearest));
        return EXIT_USAGE;
    }
    if (invocation->argument_count != action->argument_count ||
        !*invocation->arguments[action->argument_count - 1]) {
        error_set(error, "usage: frontalctl archive %s", action->usage);
        return EXIT_USAGE;
    }

    struct buffer folder = {0};
    command_data_folder(invocation, &folder);
    enum exit_status status = action->run(invocation, buffer_text(&folder), error);
    buffer_free(&folder);
    return status;
}

const struct command command_archive = {
    .name = "archive",
    .usage = "ACTION [DIR]",
    .summary = "'info' on the archive, 'verify' it, or 'backup' to a new folder",
    .examples = "  frontalctl archive info\n"
                "  frontalctl archive verify --data /var/lib/frontal\n"
                "  frontalctl archive backup /mnt/backup/frontal-$(date +%F)\n",
    .min_arguments = 1,
    .max_arguments = 2,
    .run = run,
};
