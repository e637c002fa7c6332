#include "common/routine/routine.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/base/moment.h"
#include "common/routine/host.h"
#include "common/text/duration.h"
#include "common/text/number.h"

#define LOADING_TIME (10 * SECOND)

struct routine {
    const char *file;
    bool is_double;
    size_t count;
    pid_t process; /* 0 when none runs */
    int socket;
    double reply[];
};

struct routine *routine_create(const char *file, bool is_double, size_t count)
{
    struct routine *routine = memory_new(1, sizeof *routine + count * sizeof(double));
    *routine = (struct routine){.file = file, .is_double = is_double, .count = count};
    return routine;
}

/* Returns the wait status, which is the process's own if it was ending already. */
static int end_process(struct routine *routine)
{
    int status = 0;
    kill(-routine->process, SIGKILL);
    while (waitpid(routine->process, &status, 0) < 0 && errno == EINTR)
        continue;
    close(routine->socket);
    routine->process = 0;
    return status;
}

void routine_destroy(struct routine *routine)
{
    if (routine && routine->process)
        end_process(routine);
    free(routine);
}

/* Not fork, after which the real-time threads would fault on each page that they write. */
static int spawn(struct routine *routine, int socket)
{
    char count[NUMBER_SIZE];
    number_print_unsigned(count, routine->count);
    const char *arguments[HOST_ARGUMENTS + 1] = {
        [HOST_PROGRAM] = HOST_NAME,
        [HOST_FILE] = routine->file,
        [HOST_PRECISION] = routine->is_double ? "double" : "single",
        [HOST_COUNT] = count,
    };

    /* What it prints goes to the log, and never among a command's results. */
    posix_spawn_file_actions_t files;
    posix_spawn_file_actions_init(&files);
    posix_spawn_file_actions_adddup2(&files, socket, HOST_SOCKET);
    posix_spawn_file_actions_addopen(&files, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&files, STDERR_FILENO, STDOUT_FILENO);
    posix_spawn_file_actions_addclosefrom_np(&files, HOST_SOCKET + 1);

    /* In a session of its own, a Ctrl-C that stops the frontal does not look like a crash. */
    posix_spawnattr_t attributes;
    sigset_t none, all;
    sigemptyset(&none);
    sigfillset(&all);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &all);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF | POSIX_SPAWN_SETSID);

    pid_t process;
    int cause = posix_spawn(&process, "/proc/self/exe", &files, &attributes,
                            (char *const *)arguments, environ);
    routine->process = cause == 0 ? process : 0;
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&files);
    return cause;
}

static bool explain_end(struct routine *routine, struct error *error)
{
    int status = end_process(routine);
    if (WIFSIGNALED(status))
        return FAIL(error, "%s crashed: %s", routine->file, strsignal(WTERMSIG(status)));
    return FAIL(error, "%s ended its process with status %d; it must RETURN, not STOP or exit",
                routine->file, WEXITSTATUS(status));
}

/* Takes a packet of `least` to `most` bytes, or else ends the process. */
static bool receive(struct routine *routine, void *packet, size_t least, size_t most,
                    int64_t patience, struct error *error)
{
    struct pollfd wait = {.fd = routine->socket, .events = POLLIN};
    int64_t deadline = moment_monotonic() + patience;
    int ready;
    do
        ready = poll(&wait, 1, moment_poll_timeout(deadline));
    while (ready < 0 && errno == EINTR);

    if (ready <= 0) {
        end_process(routine);
        return FAIL(error, "%s did not return within its deadline of %s, and was killed",
                    routine->file, duration_text(patience).text);
    }
    return recv(routine->socket, packet, most, MSG_DONTWAIT) >= (ssize_t)least ||
           explain_end(routine, error);
}

bool routine_start(struct routine *routine, struct error *error)
{
    int ends[2];
    if (routine->process)
        end_process(routine);
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return FAIL(error, "cannot open a socket for %s: %s", routine->file, strerror(errno));

    int cause = spawn(routine, ends[1]);
    close(ends[1]);
    if (cause != 0) {
        close(ends[0]);
        return FAIL(error, "cannot start a process for %s: %s", routine->file, strerror(cause));
    }
    routine->socket = ends[0];

    struct error refusal = {""};
    if (!receive(routine, refusal.text, 1, sizeof refusal.text - 1, LOADING_TIME, error))
        return false;
    if (!*refusal.text)
        return true;
    end_process(routine);
    return FAIL(error, "%s", refusal.text);
}

bool routine_is_running(const struct routine *routine)
{
    return routine->process != 0;
}

bool routine_call(struct routine *routine, double *values, int64_t patience, struct error *error)
{
    size_t size = routine->count * sizeof *values;
    if (send(routine->socket, values, size, MSG_NOSIGNAL | MSG_DONTWAIT) != (ssize_t)size)
        return explain_end(routine, error);
    if (!receive(routine, routine->reply, size, size, patience, error))
        return false;
    memcpy(values, routine->reply, size);
    return true;
}
