#include <string.h>

#include "common/archive/journal_file.h"
#include "common/text/text.h"
#include "common/text/timestamp.h"
#include "hmi/ctl/command.h"
#include "hmi/ctl/entry_json.h"

struct listing {
    bool json, written;
    size_t count;
    struct buffer out;
    struct error *error;
};

static void put_padded(struct buffer *out, const char *text, int width)
{
    int padding = width - text_width(text);
    text_add_printable(out, text, strlen(text));
    buffer_printf(out, "%*s", (padding > 0 ? padding : 0) + 2, "");
}

static void print_entry(const struct journal_entry *entry, void *context)
{
    struct listing *listing = context;
    struct buffer *out = &listing->out;
    if (listing->json) {
        entry_json_print(entry, out);
    } else {
        put_padded(out, timestamp_text(entry->time).text, 0);
        put_padded(out, entry->code, 15);
        text_add_printable(out, entry->text, strlen(entry->text));
        buffer_add_byte(out, '\n');
    }
    listing->count++;
    listing->written &= command_flush(out, listing->error);
}

/* The journal outlives the frontal, so following goes on over a restart. */
static void await_entries(const struct invocation *invocation, struct client **client)
{
    struct error ignored;
    if (*client && client_health(*client) != FRONTAL_GONE) {
        client_wait(*client, moment_monotonic() + SECOND);
        return;
    }
    client_detach(*client);
    if (client_attach(options_value(invocation->options, "instance"), client, &ignored) !=
        CLIENT_DONE)
        moment_sleep(SECOND / 2);
    else
        client_follow(*client, FOLLOW_NONE, &ignored);
}

/* A device that never started has no entry, so only a running frontal can tell a misspelt name. */
static bool check_device(const struct invocation *invocation, const char *device,
                         struct error *error)
{
    struct client *client;
    struct error ignored;
    client_attach(options_value(invocation->options, "instance"), &client, &ignored);
    bool known = !client || client_find_device(client, device, error) >= 0;
    if (!client)
        program_say("the journal has no entry for a device '%s'", device);
    client_detach(client);
    return known;
}

static enum exit_status run(const struct invocation *invocation, struct error *error)
{
    const char *device = invocation->argument_count ? invocation->arguments[0] : NULL;
    struct buffer folder = {0};
    command_data_folder(invocation, &folder);
    struct journal_file *file = journal_file_open(buffer_text(&folder), false, error);
    buffer_free(&folder);
    if (!file)
        return EXIT_FAILED;

    struct listing listing = {.json = invocation->json, .written = true, .error = error};
    struct client *client = NULL;
    int64_t after = 0;
    bool sound = journal_file_read(file, device, &after, print_entry, &listing, error);
    if (sound && device && listing.count == 0)
        sound = check_device(invocation, device, error);
    while (sound && listing.written && options_given(invocation->options, "follow")) {
        await_entries(invocation, &client);
        sound = journal_file_read(file, device, &after, print_entry, &listing, error);
    }
    client_detach(client);
    journal_file_close(file);
    buffer_free(&listing.out);
    return sound && listing.written ? EXIT_DONE : EXIT_FAILED;
}

const struct command command_events = {
    .name = "events",
    .usage = "[DEVICE]",
    .summary = "print the journal, or one device's part of it",
    .options = "follow",
    .examples = "  frontalctl events\n"
                "  frontalctl events furnace --follow\n",
    .max_arguments = 1,
    .run = run,
};
