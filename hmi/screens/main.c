/* frontal-hmi: the command line, and the loop that paces frames. */
#include "common/base/memory.h"
#include "common/base/program.h"
#include "hmi/screens/console.h"
#include "hmi/screens/widgets/terminal.h"

/* Faster than this, changing digits cannot be read. Keys are answered at once. */
#define FRAME_PAUSE (250 * MILLISECOND)

static const struct option_spec specs[] = {
    OPTION_INSTANCE,
    {"readonly", NULL, "offer nothing that acts on the plant", NULL, NULL},
    OPTION_HELP,
    OPTION_VERSION,
    {0},
};

static void print_help(void)
{
    puts("Usage: frontal-hmi [OPTION]... [DEVICE]\n"
         "Shows a running frontal's devices and channels, live. Press ? for help, q to quit.\n"
         "\nOptions:");
    options_print(specs, stdout);
    puts("\nExamples:\n"
         "  frontal-hmi                            every device\n"
         "  frontal-hmi furnace                    the channels of one\n"
         "  frontal-hmi --instance lab --readonly  look at another frontal, and touch nothing\n"
         "  ssh -t plant frontal-hmi               from another machine");
}

/* When the banner's clock next changes. */
static int64_t next_second(void)
{
    int64_t wall = moment_wall();
    return moment_monotonic() + moment_floor(wall, SECOND) + SECOND - wall;
}

/* Returns whether there were any. */
static bool take_keys(struct console *console)
{
    bool pressed = false;
    for (int key; !console_has_quit(console) && (key = terminal_read_key()) != 0; pressed = true)
        console_press(console, key);
    return pressed;
}

/* Sleeps until there is something new to show. False when the console is to end. */
static bool await_frame(struct console *console, struct attachment *attachment)
{
    int64_t pause_end = moment_monotonic() + FRAME_PAUSE;
    int64_t due = MIN(next_second(), attachment_deadline(attachment));

    /* Notices wait during the pause: however many come, they cost one wake-up a frame. */
    for (int64_t now; !take_keys(console) && (now = moment_monotonic()) < due;) {
        enum terminal_event event = now < pause_end ? terminal_wait(-1, MIN(pause_end, due))
                                                    : terminal_wait(attachment_fd(attachment), due);
        if (event == TERMINAL_ENDED)
            return false;
        if (event == TERMINAL_NOTICE) {
            client_wait(attachment->client, 0);
            break;
        }
    }
    return !console_has_quit(console) && terminal_wait(-1, 0) != TERMINAL_ENDED;
}

static bool run(struct attachment *attachment, const char *device, bool readonly,
                struct error *error)
{
    if (!terminal_check(error) || !attachment_open(attachment, error))
        return false;
    if (device && attachment->client && client_find_device(attachment->client, device, error) < 0)
        return false;
    if (!terminal_open(error))
        return false;
    draw_prepare();

    struct console *console = console_create(attachment, readonly);
    if (device)
        console_open(console, &device_screen, device);
    do
        console_draw(console);
    while (await_frame(console, attachment));
    console_destroy(console);
    return true;
}

int main(int argc, char **argv)
{
    struct options options;
    struct error error;
    if (!options_parse(&options, specs, argc, argv, &error))
        return program_fail(EXIT_USAGE, &error);
    if (options_given(&options, "help")) {
        print_help();
        return EXIT_DONE;
    }
    if (options_given(&options, "version")) {
        program_print_version();
        return EXIT_DONE;
    }
    if (options.word_count > 1) {
        error_set(&error, "unexpected argument '%s': name one device at most", options.words[1]);
        return program_fail(EXIT_USAGE, &error);
    }

    struct attachment attachment = {.instance = options_value(&options, "instance")};
    bool done = run(&attachment, options.word_count ? options.words[0] : NULL,
                    options_given(&options, "readonly"), &error);
    attachment_close(&attachment);
    return done ? EXIT_DONE : program_fail(EXIT_FAILED, &error);
}
