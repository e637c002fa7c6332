#include <signal.h>

#include "common/archive/archive.h"
#include "common/archive/device_rows.h"
#include "common/archive/rows.h"
#include "hmi/ctl/export/transfer.h"

/* One device's failure does not keep the others from going out. */
static bool export_all(const struct export_request *request, const char *data, const char *cursors,
                       struct error *error)
{
    struct device_rows devices = {0};
    struct database *database = database_open(data, &archive_kind, false, error);
    bool listed = database && device_rows_load(database, &devices, error);
    database_close(database);

    size_t failures = 0;
    for (size_t i = 0; listed && i < devices.count; i++)
        if (!transfer_run(request, data, cursors, devices.rows[i].name, error)) {
            program_say("%s", error->text);
            failures++;
        }
    if (failures > 0)
        error_set(error, "%zu of %zu devices failed", failures, devices.count);
    device_rows_free(&devices);
    return listed && failures == 0;
}

static bool export_devices(const struct export_request *request,
                           const struct invocation *invocation, struct error *error)
{
    struct buffer data_folder = {0}, cursor_folder = {0};
    command_data_folder(invocation, &data_folder);
    const char *chosen = options_value(invocation->options, "cursors");
    if (chosen)
        buffer_add_text(&cursor_folder, chosen);
    else if (request->job && database_exists(buffer_text(&data_folder), &archive_kind))
        archive_prepare_cursors(buffer_text(&data_folder), &cursor_folder);

    const char *data = buffer_text(&data_folder), *cursors = buffer_text(&cursor_folder);
    bool done = request->device ? transfer_run(request, data, cursors, request->device, error)
                                : export_all(request, data, cursors, error);
    buffer_free(&data_folder);
    buffer_free(&cursor_folder);
    return done;
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    signal(SIGXFSZ, SIG_IGN); /* a limit on file size is then a failed write like any other */
    struct export_request request = {0};
    enum exit_status status = EXIT_USAGE;
    if (export_request_read(&request, invocation, error))
        status = export_devices(&request, invocation, error) ? EXIT_DONE : EXIT_FAILED;
    export_request_free(&request);
    return status;
}

const struct command command_export = {
    .name = "export",
    .usage = "DEVICE",
    .summary = "write archived vectors as CSV, JSON lines or xlsx",
    .options = "from to channels quality every stat timezone format separator decimal output "
               "since-last cursors all",
    .examples = "  frontalctl export furnace > furnace.csv\n"
                "  frontalctl export furnace --from -2h --channels core,wall --quality\n"
                "  frontalctl export furnace --every 1min --stat mean,max --output furnace.xlsx\n"
                "  frontalctl export furnace --from yesterday --to today --timezone Europe/Paris\n"
                "  frontalctl export --all --since-last nightly --output '{device}-%Y%m%d.csv'\n",
    .max_arguments = 1,
    .run = run,
};
