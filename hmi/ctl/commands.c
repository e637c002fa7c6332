/* The one list of frontalctl's commands and options. */
#include "hmi/ctl/command.h"

extern const struct command command_check, command_status, command_get, command_watch,
    command_start, command_stop, command_set, command_accept, command_events, command_export,
    command_convert, command_replay, command_archive, command_probe, command_trace, command_command,
    command_shutdown;

const struct command *const commands[] = {
    &command_check,   &command_status,   &command_get,
    &command_watch,   &command_start,    &command_stop,
    &command_set,     &command_accept,   &command_events,
    &command_export,  &command_convert,  &command_replay,
    &command_archive, &command_probe,    &command_trace,
    &command_command, &command_shutdown, NULL,
};

const struct option_spec command_options[] = {
    OPTION_CONFIG,
    OPTION_INSTANCE,
    OPTION_DATA,
    {.name = "json", .help = "one JSON object a line, for scripts"},
    OPTION_HELP,
    OPTION_VERSION,

    {.name = "plan", .help = "show the cycles, each request and each line's load"},
    {"count", "N", .help = "how many (vectors, frames or registers)"},
    {.name = "follow", .help = "go on with new entries as they come"},

    {"from", "TIME", .help = "from this time on: 2026-01-31T08:00Z, today, yesterday, -2h"},
    {"to", "TIME", .help = "up to, and without, this time"},
    {"channels", "A,B", .help = "only these channels, in this order"},
    {.name = "quality", .help = "a quality column beside each value"},

    {"every", "DURATION", .help = "one row for each interval, from its good values"},
    {"stat", "LIST", .help = "what that row holds: any of mean, min, max and last"},
    {"timezone", "ZONE", .help = "local times, as in Europe/Paris, in place of UTC"},
    {"format", "NAME", .help = "csv, jsonl or xlsx"},
    {"separator", "CHAR", .help = "between the cells of a CSV"},
    {"decimal", "CHAR", .help = "the decimal mark in a CSV"},
    {"output", "PATH", .help = "a file, with %Y-style fields; it appears whole or not at all"},
    {"since-last", "NAME", .help = "what this named job has not exported yet"},
    {"cursors", "DIR", .help = "where jobs note how far they got", .variable = "FRONTAL_CURSORS"},
    {.name = "all", .help = "every device, one file each"},

    {"start", "TIME", .help = "where times in seconds count from",
     .fallback = "2026-01-01T00:00:00Z"},
    {"time-format", "FORMAT", .help = "how the file writes its dates, as in '%d/%m/%Y %H:%M'"},
    {.name = "events", .help = "print the journal as JSON lines, in place of the vectors"},
    {.name = "store", .help = "write to the archive under --data, in place of printing"},

    {"host", "HOST", .help = "a head on the network"},
    {"port", "N", .help = "its TCP port", .fallback = "502"},
    {"protocol", "NAME", .help = "modbus-tcp, or modbus-rtu-over-tcp behind a terminal server"},
    {"serial", "PATH", .help = "a head on a serial port"},
    {"baud", "N", .help = "its speed", .fallback = "9600"},
    {"framing", "8N1", .help = "its data bits, parity and stop bits", .fallback = "8E1"},
    {"unit-id", "N", .help = "its Modbus unit", .fallback = "1"},
    {"timeout", "DURATION", .help = "how long to wait for each reply", .fallback = "1s"},
    {"holding", "ADDRESS", .help = "read holding registers from this address, counted from 0"},
    {"input", "ADDRESS", .help = "or input registers"},
    {"coil", "ADDRESS", .help = "or coils"},
    {"discrete", "ADDRESS", .help = "or discrete inputs"},
    {"expect", "VALUE", .help = "what the instrument's display shows: find the settings for it"},
    {0},
};
