/* The process in which a routine runs. */
#include "common/routine/host.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/base/memory.h"
#include "common/routine/routine.h"

typedef void calculation(int *count, void *values);

static void become_expendable(void)
{
    /* A parent that died before this shows as a socket that is closed. */
    char nothing;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (recv(HOST_SOCKET, &nothing, 1, MSG_DONTWAIT) == 0)
        _exit(EXIT_FAILURE);

    prctl(PR_SET_NAME, HOST_NAME);
    fcntl(HOST_SOCKET, F_SETFD, FD_CLOEXEC);
    setvbuf(stdout, NULL, _IOLBF, 0);

    /* A sanitizer's handlers would blame the product for the routine's crash. */
    signal(SIGSEGV, SIG_DFL);
    signal(SIGBUS, SIG_DFL);
    signal(SIGFPE, SIG_DFL);

    /* If the routine uses up the machine's memory, the kernel is to kill it and nothing else. */
    int score = open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC);
    if (score >= 0) {
        (void)!write(score, "1000", 4);
        close(score);
    }
}

static calculation *load(const char *file, struct error *error)
{
    if (access(file, R_OK) != 0) {
        error_set(error, "cannot read %s: %s", file, strerror(errno));
        return NULL;
    }

    /* Without a slash, dlopen would search the system's libraries. */
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s%s", strchr(file, '/') ? "" : "./", file);
    setenv("GFORTRAN_UNBUFFERED_PRECONNECTED", "y", 0);
    void *library = dlopen(path, RTLD_NOW);
    if (!library) {
        error_set(error, "cannot load %s; build it with 'gfortran -shared -fPIC', or gcc likewise",
                  dlerror());
        return NULL;
    }

    static const char *const symbols[] = {"calcul_", "calcul", "CALCUL"};
    calculation *calculate = NULL;
    for (size_t i = 0; !calculate && i < COUNT_OF(symbols); i++)
        *(void **)&calculate = dlsym(library, symbols[i]);
    if (!calculate)
        error_set(error,
                  "%s has no symbol calcul_ or calcul: it needs a SUBROUTINE CALCUL(N, V) outside "
                  "any module, or a C function calcul(int *n, float *v)",
                  file);
    return calculate;
}

static void serve(calculation *calculate, bool is_double, size_t count)
{
    double *values = memory_new(count, sizeof *values);
    float *singles = memory_new(2 * count, sizeof *singles); /* doubles fit, if it takes those */
    size_t size = count * sizeof *values;

    for (;;) {
        ssize_t received = recv(HOST_SOCKET, values, size, 0);
        if (received < 0 && errno == EINTR)
            continue;
        if (received != (ssize_t)size)
            _exit(EXIT_SUCCESS);

        int length = (int)count;
        if (is_double) {
            calculate(&length, values);
        } else {
            for (size_t i = 0; i < count; i++)
                singles[i] = (float)values[i];
            calculate(&length, singles);
            for (size_t i = 0; i < count; i++)
                values[i] = singles[i];
        }
        fflush(NULL);
        send(HOST_SOCKET, values, size, 0);
    }
}

void routine_host_enter(int argc, char **argv)
{
    if (argc != HOST_ARGUMENTS || strcmp(argv[HOST_PROGRAM], HOST_NAME) != 0)
        return;

    struct error error = {""};
    become_expendable();
    calculation *calculate = load(argv[HOST_FILE], &error);
    send(HOST_SOCKET, error.text, strlen(error.text) + 1, 0);
    if (calculate)
        serve(calculate, strcmp(argv[HOST_PRECISION], "double") == 0,
              strtoul(argv[HOST_COUNT], NULL, 10));
    _exit(EXIT_FAILURE);
}
