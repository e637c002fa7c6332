#include "tests/sim/control.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/text/text.h"

#define SPACES " \t\r"

struct control {
    struct loop *loop;
    struct site *site;
    struct watch watch;
    struct timer from_file; /* a plain file is always ready, so epoll refuses it */
    const char *path;
    bool made_fifo;
    char line[512];
    size_t length;
};

static bool obey(struct site *site, const char *command, struct error *error)
{
    size_t word = strcspn(command, SPACES);
    if (word == strlen("clear") && strncmp(command, "clear", word) == 0)
        return site_clear_faults(site, command + word + strspn(command + word, SPACES), error);
    return site_set_fault(site, command, error);
}

/* Each command gets one line on stdout, so a script knows when it is in force. */
static void end_line(struct control *control)
{
    while (control->length > 0 && strchr(SPACES, control->line[control->length - 1]))
        control->length--;
    control->line[control->length] = '\0';
    control->length = 0;
    const char *command = control->line + strspn(control->line, SPACES);
    if (!*command || *command == '#')
        return;

    struct error error;
    struct buffer shown = {0};
    bool done = obey(control->site, command, &error);
    const char *text = done ? command : error.text;
    text_add_printable(&shown, text, strlen(text));
    printf("%s: %s\n", done ? "ok" : "refused", buffer_text(&shown));
    fflush(stdout);
    buffer_free(&shown);
}

/* False at the end of the input. */
static bool take_input(struct control *control)
{
    char bytes[512];
    ssize_t got = read(control->watch.fd, bytes, sizeof bytes);
    for (ssize_t i = 0; i < got; i++) {
        if (bytes[i] == '\n')
            end_line(control);
        else if (control->length + 1 < sizeof control->line)
            control->line[control->length++] = bytes[i];
    }
    if (got > 0 || (got < 0 && errno == EAGAIN))
        return true;
    end_line(control);
    return false;
}

static void read_ready(void *context)
{
    struct control *control = context;
    if (!take_input(control))
        loop_forget(control->loop, &control->watch);
}

static void read_file(void *context)
{
    while (take_input(context))
        continue;
}

static bool open_fifo(struct control *control, struct error *error)
{
    struct stat status;
    const char *path = control->path;
    control->made_fifo = mkfifo(path, 0600) == 0;
    if (!control->made_fifo && errno != EEXIST)
        return FAIL(error, "cannot make the FIFO %s: %s", path, strerror(errno));
    if (stat(path, &status) != 0 || !S_ISFIFO(status.st_mode))
        return FAIL(error, "%s exists and is not a FIFO; give --control another path", path);

    /* Open for writing too, so that it does not end each time a writer leaves. */
    int fd = open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC);
    return (fd >= 0 && loop_watch(control->loop, &control->watch, fd)) ||
           FAIL(error, "cannot open %s: %s", path, strerror(errno));
}

static void open_stdin(struct control *control)
{
    struct stat status;
    /* In the background of a terminal, reading then fails instead of stopping the process. */
    signal(SIGTTIN, SIG_IGN);
    if (!loop_watch(control->loop, &control->watch, STDIN_FILENO) &&
        fstat(STDIN_FILENO, &status) == 0 && S_ISREG(status.st_mode))
        loop_set_timer(control->loop, &control->from_file, 0);
}

struct control *control_create(struct loop *loop, struct site *site, const char *path,
                               struct error *error)
{
    struct control *control = memory_new(1, sizeof *control);
    control->loop = loop;
    control->site = site;
    control->path = path;
    control->watch = (struct watch){.call = read_ready, .context = control, .fd = -1};
    control->from_file = (struct timer){.call = read_file, .context = control};
    if (!path) {
        open_stdin(control);
    } else if (!open_fifo(control, error)) {
        control_destroy(control);
        return NULL;
    }
    return control;
}

void control_destroy(struct control *control)
{
    loop_set_timer(control->loop, &control->from_file, NEVER);
    loop_forget(control->loop, &control->watch);
    if (control->path && control->watch.fd >= 0)
        close(control->watch.fd);
    if (control->path && control->made_fifo)
        unlink(control->path);
    free(control);
}
