#include "hmi/screens/devices/device_keys.h"

#include "hmi/screens/console.h"
#include "hmi/screens/widgets/terminal.h"

static const char *name_of_device(struct console *console)
{
    return shm_text(attachment_header(console_attachment(console)), console_device(console)->name);
}

static bool has_device(struct console *console)
{
    return console_device(console) != NULL;
}

static void open_device(struct console *console)
{
    console_open(console, &device_screen, name_of_device(console));
}

static bool is_in_state(struct console *console, enum device_state state)
{
    return console_attachment(console)->health == FRONTAL_ALIVE && has_device(console) &&
           shm_get(&console_device(console)->state) == state;
}

static void request(struct console *console, enum request_kind kind, const char *name)
{
    bool starts = kind == REQUEST_START;
    struct error error;
    if (client_ask(console_attachment(console)->client, kind, name, NULL, &error) == CLIENT_DONE)
        console_say(console, STYLE_PLAIN, "%s %s.", starts ? "Started" : "Stopped", name);
    else
        console_say(console, STYLE_FAULT, "Could not %s %s: %s", starts ? "start" : "stop", name,
                    error.text);
}

static bool can_start(struct console *console)
{
    return is_in_state(console, DEVICE_STOPPED);
}

static void start(struct console *console, const char *name)
{
    request(console, REQUEST_START, name);
}

static void ask_to_start(struct console *console)
{
    console_confirm(console, "Start", name_of_device(console), start);
}

static bool can_stop(struct console *console)
{
    return is_in_state(console, DEVICE_RUNNING);
}

static void stop(struct console *console, const char *name)
{
    request(console, REQUEST_STOP, name);
}

static void ask_to_stop(struct console *console)
{
    console_confirm(console, "Stop", name_of_device(console), stop);
}

const struct binding device_key_open = {
    .key = PRESS_ENTER,
    .label = "open",
    .help = "Show the selected device's channels; so does Right",
    .applies = has_device,
    .run = open_device,
};

const struct binding device_key_start = {
    .key = 's',
    .function_key = 7,
    .label = "start",
    .help = "Start the device, if it is stopped; asks first",
    .acts_on_plant = true,
    .applies = can_start,
    .run = ask_to_start,
};

const struct binding device_key_stop = {
    .key = 'x',
    .function_key = 8,
    .label = "stop",
    .help = "Stop the device, if it is running; asks first",
    .acts_on_plant = true,
    .applies = can_stop,
    .run = ask_to_stop,
};
