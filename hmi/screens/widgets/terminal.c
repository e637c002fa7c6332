#include "hmi/screens/widgets/terminal.h"

#include <curses.h>
#include <locale.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <term.h>
#include <termios.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/base/moment.h"

enum {
    CONTROL_L = 0x0C,
    ESCAPE_DELAY_MS = 40
};

/* Terminals often send other sequences than TERM says, so the usual ones are known here too. */
static const struct special_key {
    int press, code;
    const char *sequences[4]; /* what follows the escape character */
} special_keys[] = {
    {PRESS_UP, KEY_UP, {"[A", "OA"}},
    {PRESS_DOWN, KEY_DOWN, {"[B", "OB"}},
    {PRESS_RIGHT, KEY_RIGHT, {"[C", "OC"}},
    {PRESS_LEFT, KEY_LEFT, {"[D", "OD"}},
    {PRESS_PAGE_UP, KEY_PPAGE, {"[5~"}},
    {PRESS_PAGE_DOWN, KEY_NPAGE, {"[6~"}},
    {PRESS_HOME, KEY_HOME, {"[H", "OH", "[1~", "[7~"}},
    {PRESS_END, KEY_END, {"[F", "OF", "[4~", "[8~"}},
    {PRESS_ENTER, KEY_ENTER, {"OM"}},
    {PRESS_BACKSPACE, KEY_BACKSPACE, {NULL}},
};

static SCREEN *screen;
static volatile sig_atomic_t asked_to_end;

bool terminal_check(struct error *error)
{
    const char *name = getenv("TERM");
    int status;
    if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
        return FAIL(error,
                    "standard %s is not a terminal; use 'ssh -t' from afar, or frontalctl in "
                    "a script",
                    isatty(STDIN_FILENO) ? "output" : "input");
    if (!name || !*name)
        return FAIL(error, "TERM is not set; try TERM=xterm or TERM=vt100");
    if (setupterm(name, STDOUT_FILENO, &status) == ERR)
        return FAIL(error, "unknown terminal type TERM=%s; try TERM=xterm or TERM=vt100", name);

    bool addressable = cursor_address != NULL;
    del_curterm(cur_term);
    if (!addressable)
        return FAIL(error, "a terminal of type TERM=%s cannot move its cursor; try TERM=vt100",
                    name);
    return true;
}

static void ask_to_end(int number)
{
    (void)number;
    asked_to_end = 1;
}

static void restore(void)
{
    /* Without a second screen to leave, old values would stay in view as if they were live. */
    erase();
    refresh();
    endwin();
    delscreen(screen);
}

bool terminal_open(struct error *error)
{
    static const int endings[] = {SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    struct sigaction action = {.sa_handler = ask_to_end};
    for (size_t i = 0; i < COUNT_OF(endings); i++)
        sigaction(endings[i], &action, NULL);

    setlocale(LC_CTYPE, "");
    screen = newterm(NULL, stdout, stdin);
    if (!screen)
        return FAIL(error, "cannot set the terminal up");
    atexit(restore);

    cbreak();
    noecho();
    nonl();
    keypad(stdscr, TRUE);
    nodelay(stdscr, TRUE);
    idlok(stdscr, TRUE);
    typeahead(-1);
    curs_set(0);
    if (!getenv("ESCDELAY"))
        set_escdelay(ESCAPE_DELAY_MS);
    return true;
}

/* Takes a whole sequence, so that an unknown key is never read as Esc and some letters. */
static int read_after_escape(void)
{
    char sequence[24];
    size_t length = 0;
    int byte = getch();
    if (byte != '[' && byte != 'O') {
        if (byte != ERR)
            ungetch(byte);
        return PRESS_ESCAPE;
    }

    sequence[length++] = (char)byte;
    timeout(ESCAPE_DELAY_MS);
    while (length < sizeof sequence - 1 && (byte = getch()) != ERR) {
        sequence[length++] = (char)byte;
        if (byte >= '@')
            break;
    }
    sequence[length] = '\0';
    nodelay(stdscr, TRUE);

    for (size_t i = 0; i < COUNT_OF(special_keys); i++) {
        const struct special_key *key = &special_keys[i];
        for (size_t j = 0; j < COUNT_OF(key->sequences) && key->sequences[j]; j++)
            if (strcmp(sequence, key->sequences[j]) == 0)
                return key->press;
    }
    return PRESS_REDRAW;
}

static int from_code(int code)
{
    for (size_t i = 0; i < COUNT_OF(special_keys); i++)
        if (special_keys[i].code == code)
            return special_keys[i].press;
    return code >= KEY_F(1) && code <= KEY_F(12) ? PRESS_FUNCTION + code - KEY_F0 : PRESS_REDRAW;
}

int terminal_read_key(void)
{
    wint_t key;
    int status = get_wch(&key);
    if (status == ERR)
        return 0;
    if (status == KEY_CODE_YES)
        return from_code((int)key);

    switch (key) {
    case PRESS_ESCAPE:
        return read_after_escape();
    case '\r':
        return PRESS_ENTER;
    case '\b':
        return PRESS_BACKSPACE;
    case CONTROL_L:
        clearok(curscr, TRUE);
        return PRESS_REDRAW;
    default:
        return key ? (int)key : PRESS_REDRAW;
    }
}

void terminal_show(void)
{
    refresh();
    /* On a slow serial line, frames must not queue up behind each other. */
    tcdrain(STDOUT_FILENO);
}

/* A terminal that has gone stays readable for ever, with nothing to read. */
static bool has_gone(short events)
{
    int waiting = 0;
    if (events & (POLLHUP | POLLERR | POLLNVAL))
        return true;
    return (events & POLLIN) && ioctl(STDIN_FILENO, FIONREAD, &waiting) < 0;
}

enum terminal_event terminal_wait(int fd, int64_t deadline)
{
    struct pollfd inputs[] = {{.fd = STDIN_FILENO, .events = POLLIN}, {.fd = fd, .events = POLLIN}};
    if (!asked_to_end)
        poll(inputs, COUNT_OF(inputs), moment_poll_timeout(deadline));
    if (asked_to_end || has_gone(inputs[0].revents))
        return TERMINAL_ENDED;
    return inputs[1].revents ? TERMINAL_NOTICE : TERMINAL_AWAKE;
}
