/* Serves clients' requests, one at a time, each with a result. It trusts nothing in them. */
#include <poll.h>
#include <pwd.h>
#include <signal.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "common/archive/saved_state.h"
#include "common/base/memory.h"
#include "common/lines/registers.h"
#include "frontal/adjust.h"
#include "frontal/control.h"
#include "frontal/threads/journal.h"
#include "frontal/threads/threads.h"

#define SWEEP_PERIOD SECOND

struct watcher {
    struct frontal *frontal;
    struct slot {
        struct caller asker; /* of the demand in this place */
        bool demanding;
        struct caller tracer;
        struct link *traced;
    } slots[CLIENTS_MAX];
};

/* One request being served. */
struct call {
    struct watcher *watcher;
    struct request request;
    struct caller caller;
    char user[33];
    bool answered_later;
};

static const struct head *find_head(const struct call *call, struct error *error)
{
    const struct definitions *definitions = call->watcher->frontal->definitions;
    for (size_t i = 0; i < definitions->head_count; i++)
        if (strcmp(definitions->heads[i].name, call->request.name) == 0)
            return &definitions->heads[i];
    error_set(error, "there is no head '%s'", call->request.name);
    return NULL;
}

static const struct device *find_device(const struct call *call, struct error *error)
{
    const struct definitions *definitions = call->watcher->frontal->definitions;
    for (size_t i = 0; i < definitions->device_count; i++)
        if (strcmp(definitions->devices[i].name, call->request.name) == 0)
            return &definitions->devices[i];
    error_set(error, "there is no device '%s'", call->request.name);
    return NULL;
}

static bool serve_start_or_stop(struct call *call, struct error *error)
{
    const struct device *device = find_device(call, error);
    return device && control_set_running(call->watcher->frontal, device,
                                         call->request.kind == REQUEST_START, call->user, error);
}

static bool serve_adjustment(struct call *call, struct error *error)
{
    struct adjustment adjustment = {call->watcher->frontal, find_device(call, error), call->user};
    if (!adjustment.device)
        return false;
    return call->request.kind == REQUEST_SET
               ? adjust_set(&adjustment, call->request.text, error)
               : adjust_accept(&adjustment, call->request.text, error);
}

static bool serve_shutdown(struct call *call, struct error *error)
{
    (void)error;
    journal_post(call->watcher->frontal->journal,
                 (struct journal_entry){.code = "shutdown", .user = call->user},
                 "shutdown asked for by %s", call->user);
    kill(getpid(), SIGTERM);
    return true;
}

static void end_trace(struct watcher *watcher, struct slot *slot)
{
    struct link *link = slot->traced;
    bool wanted = false;
    slot->traced = NULL;
    for (size_t i = 0; i < CLIENTS_MAX; i++)
        wanted |= watcher->slots[i].traced == link;
    if (link)
        link->traced = wanted;
}

static bool serve_trace(struct call *call, struct error *error)
{
    struct slot *slot = &call->watcher->slots[call->caller.place];
    const struct head *head = find_head(call, error);
    if (!head)
        return false;
    end_trace(call->watcher, slot);
    slot->tracer = call->caller;
    slot->traced = &call->watcher->frontal->links[head->line->index];
    slot->traced->traced = true;
    return true;
}

static bool check_command(const char *message, struct error *error)
{
    for (const char *at = message; *at; at++)
        if (*at < ' ' || *at > '~')
            return FAIL(error, "a command is made of printable ASCII characters");
    return *message || FAIL(error, "the command is empty");
}

static bool check_read(const struct request *request, struct error *error)
{
    if (request->table < TABLE_COIL || request->table > TABLE_INPUT)
        return FAIL(error, "there is no table %d", request->table);
    int longest = registers_read_max((enum table)request->table);
    if (request->count < 1 || request->count > longest || request->number < 0 ||
        request->number > UINT16_MAX + 1 - request->count)
        return FAIL(error, "a read takes 1 to %d addresses, from 0 to 65535", longest);
    return true;
}

/* The head may take seconds, so other requests are served meanwhile. */
static bool serve_demand(struct call *call, struct error *error)
{
    struct frontal *frontal = call->watcher->frontal;
    const struct request *request = &call->request;
    const struct head *head = find_head(call, error);
    bool is_command = request->kind == REQUEST_COMMAND;
    if (!head)
        return false;
    if (is_command != (head->line->protocol == PROTOCOL_ASCII_HEAD))
        return FAIL(error, "%s is %s", head->name,
                    is_command ? "a Modbus head: read it with 'frontalctl probe'"
                               : "an ASCII head: talk to it with 'frontalctl command'");
    if (!(is_command ? check_command(request->text, error) : check_read(request, error)))
        return false;

    /* Not the caller's own place, whose last client may have left a demand under way. */
    size_t place = 0;
    while (place < CLIENTS_MAX && call->watcher->slots[place].demanding)
        place++;
    if (place == CLIENTS_MAX)
        return FAIL(error, "too many requests wait for the heads already");

    struct demand *demand = &frontal->demands[place];
    *demand = (struct demand){.slot = place, .head = head};
    if (is_command) {
        memcpy(demand->message, request->text, sizeof demand->message);
        journal_post(
            frontal->journal,
            (struct journal_entry){.code = "command", .head = head->name, .user = call->user},
            "%s sends head %s the command %s", call->user, head->name, demand->message);
    } else {
        demand->table = (enum table)request->table;
        demand->address = request->number;
        demand->count = request->count;
    }
    call->watcher->slots[place].asker = call->caller;
    call->watcher->slots[place].demanding = call->answered_later = true;
    mailbox_send(frontal->to_concentrator,
                 (struct message){.kind = MESSAGE_DEMAND, .demand = demand});
    return true;
}

static const struct {
    bool (*serve)(struct call *call, struct error *error);
    const char *action; /* NULL if whoever may read may do it */
} services[] = {
    [REQUEST_START] = {serve_start_or_stop, "start a device"},
    [REQUEST_STOP] = {serve_start_or_stop, "stop a device"},
    [REQUEST_SHUTDOWN] = {serve_shutdown, "shut the frontal down"},
    [REQUEST_TRACE] = {serve_trace, NULL},
    [REQUEST_COMMAND] = {serve_demand, "command a head"},
    [REQUEST_READ] = {serve_demand, "probe a head"},
    [REQUEST_SET] = {serve_adjustment, "change a setting"},
    [REQUEST_ACCEPT] = {serve_adjustment, "accept an integral"},
};

static void name_user(struct call *call)
{
    struct passwd entry, *found = NULL;
    char room[2048];
    getpwuid_r(call->caller.user, &entry, room, sizeof room, &found);
    if (found)
        snprintf(call->user, sizeof call->user, "%s", found->pw_name);
    else
        snprintf(call->user, sizeof call->user, "uid %u", call->caller.user);
}

static bool serve(struct call *call, struct error *error)
{
    uint32_t kind = call->request.kind;
    if (kind >= COUNT_OF(services) || !services[kind].serve)
        return FAIL(error, "this frontal does not know the request %u", kind);

    name_user(call);
    if (services[kind].action && call->caller.user != 0 && call->caller.user != geteuid())
        return FAIL(error, "%s is not allowed to %s: only the frontal's own user and root are",
                    call->user, services[kind].action);
    return services[kind].serve(call, error);
}

static void answer_demands(struct watcher *watcher)
{
    struct frontal *frontal = watcher->frontal;
    eventfd_t rings;
    eventfd_read(frontal->watcher_bell, &rings);
    for (size_t i = 0; i < CLIENTS_MAX; i++) {
        if (!atomic_exchange(&frontal->demands_ended[i], false))
            continue;
        const struct demand *demand = &frontal->demands[i];
        audience_answer(frontal->audience, &watcher->slots[i].asker, demand->done, demand->result,
                        demand->size);
        watcher->slots[i].demanding = false;
    }
}

static void sweep(struct watcher *watcher)
{
    audience_sweep(watcher->frontal->audience);
    for (struct slot *slot = watcher->slots; slot < watcher->slots + CLIENTS_MAX; slot++)
        if (slot->traced && !audience_has(watcher->frontal->audience, &slot->tracer))
            end_trace(watcher, slot);
}

void *watcher_run(void *argument)
{
    struct frontal *frontal = argument;
    struct watcher watcher = {.frontal = frontal};
    struct pollfd waits[] = {{.fd = audience_fd(frontal->audience), .events = POLLIN},
                             {.fd = frontal->watcher_bell, .events = POLLIN}};

    for (int64_t next_sweep = 0; !frontal->stopping;) {
        if (moment_monotonic() >= next_sweep) {
            sweep(&watcher);
            saved_state_retry(frontal->saved_state);
            next_sweep = moment_monotonic() + SWEEP_PERIOD;
        }
        if (poll(waits, COUNT_OF(waits), moment_poll_timeout(next_sweep)) <= 0 || frontal->stopping)
            continue;
        if (waits[1].revents)
            answer_demands(&watcher);

        struct call call = {.watcher = &watcher};
        struct error error = {""};
        if (!waits[0].revents || !audience_receive(frontal->audience, &call.request, &call.caller))
            continue;
        bool done = serve(&call, &error);
        if (!call.answered_later)
            audience_answer(frontal->audience, &call.caller, done, error.text,
                            done ? 0 : strlen(error.text));
    }
    saved_state_close(frontal->saved_state);
    return NULL;
}
