#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/archive/archive_reader.h"
#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/text/nearest.h"
#include "common/text/timestamp.h"
#include "hmi/ctl/command.h"
#include "hmi/ctl/export_table.h"

enum {
    FLUSH_BYTES = 64 * 1024
};

static bool read_time(const struct options *options, const char *name, int64_t now, int64_t *time,
                      struct error *error)
{
    const char *text = options_value(options, name);
    return !text || timestamp_parse(text, now, time, error) ||
           FAIL(error, "--%s: %s", name, error->text);
}

static bool read_range(const struct options *options, int64_t *from, int64_t *to,
                       struct error *error)
{
    int64_t now = moment_wall();
    *from = INT64_MIN;
    *to = NEVER;
    if (!read_time(options, "from", now, from, error) || !read_time(options, "to", now, to, error))
        return false;
    return *from <= *to || FAIL(error, "--from (%s) is after --to (%s)", timestamp_text(*from).text,
                                timestamp_text(*to).text);
}

static void add_every_channel(struct export_table *table, const struct archive_reader *reader)
{
    size_t count;
    const struct archive_layout *layouts = archive_reader_layouts(reader, &count);
    for (size_t i = 0; i < count; i++)
        if (layouts[i].present || layouts[i].in_range)
            for (size_t channel = 0; channel < layouts[i].layout->count; channel++)
                export_table_add(table, layouts[i].layout->columns[channel].name);
}

/* Any channel that the device ever had will do, so that a script's columns never depend on dates.
 */
static bool check_channel(const struct archive_reader *reader, const char *device, const char *name,
                          struct error *error)
{
    size_t count;
    const struct archive_layout *layouts = archive_reader_layouts(reader, &count);
    for (size_t i = 0; i < count; i++)
        if (layout_find(layouts[i].layout, name) >= 0)
            return true;

    struct nearest nearest = {.wanted = name};
    for (size_t i = 0; i < count; i++)
        for (size_t channel = 0; channel < layouts[i].layout->count; channel++)
            nearest_offer(&nearest, layouts[i].layout->columns[channel].name);
    return FAIL(error, "'%s' has no channel '%s' in the archive%s", device, name,
                nearest_hint(&nearest));
}

static enum exit_status add_chosen_channels(struct export_table *table,
                                            const struct archive_reader *reader, const char *device,
                                            const char *list, struct error *error)
{
    enum exit_status status = EXIT_DONE;
    char *copy = memory_copy_text(list), *rest = copy;
    for (const char *name; status == EXIT_DONE && (name = strsep(&rest, ","));) {
        name += strspn(name, " ");
        if (!*name || !export_table_add(table, name)) {
            error_set(error, "--channels: '%s' must name each channel once, with commas between",
                      list);
            status = EXIT_USAGE;
        } else if (!check_channel(reader, device, name, error)) {
            status = EXIT_FAILED;
        }
    }
    free(copy);
    return status;
}

static enum exit_status write_rows(struct export_table *table, struct archive_reader *reader,
                                   struct error *error)
{
    struct buffer out = {0};
    export_table_header(table, &out);

    bool written = true, complete = true;
    enum archive_step step = ARCHIVE_VECTOR;
    while (written && step != ARCHIVE_END && step != ARCHIVE_FAILURE) {
        const struct layout *layout;
        const struct vector *vector;
        struct error trouble;
        step = archive_reader_next(reader, &layout, &vector, &trouble);
        if (step == ARCHIVE_VECTOR)
            export_table_row(table, layout, vector, &out);
        if (step != ARCHIVE_VECTOR || out.length >= FLUSH_BYTES)
            written = command_flush(&out, error);
        if (step == ARCHIVE_DAMAGE || step == ARCHIVE_FAILURE) {
            program_say("%s", trouble.text);
            complete = false;
        }
    }
    buffer_free(&out);
    if (written && !complete)
        error_set(error, "the export is incomplete");
    return written && complete ? EXIT_DONE : EXIT_FAILED;
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const char *device = invocation->arguments[0];
    int64_t from, to;
    if (!read_range(invocation->options, &from, &to, error))
        return EXIT_USAGE;

    struct buffer folder = {0};
    command_data_folder(invocation, &folder);
    struct archive_reader *reader =
        archive_reader_open(buffer_text(&folder), device, from, to, error);
    buffer_free(&folder);
    if (!reader)
        return EXIT_FAILED;

    struct export_style style = {.json = invocation->json,
                                 .quality = options_given(invocation->options, "quality"),
                                 .terminal = isatty(STDOUT_FILENO)};
    struct export_table *table = export_table_create(device, style);
    const char *channels = options_value(invocation->options, "channels");
    enum exit_status status = EXIT_DONE;
    if (channels)
        status = add_chosen_channels(table, reader, device, channels, error);
    else
        add_every_channel(table, reader);
    if (status == EXIT_DONE)
        status = write_rows(table, reader, error);

    export_table_destroy(table);
    archive_reader_close(reader);
    return status;
}

const struct command command_export = {
    .name = "export",
    .usage = "DEVICE",
    .summary = "write a device's archived vectors as CSV",
    .options = "from to channels quality",
    .examples = "  frontalctl export furnace > furnace.csv\n"
                "  frontalctl export furnace --from yesterday --to today\n"
                "  frontalctl export furnace --from -2h --channels core,wall --quality\n",
    .min_arguments = 1,
    .max_arguments = 1,
    .run = run,
};
