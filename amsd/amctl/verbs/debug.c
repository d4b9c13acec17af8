/* `amctl debug`. amsd does the work (process/debugging.h), and is asked how it stands a few times a second. */

#include <inttypes.h>
#include <libapp/connection.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include "amsd/IActivityTasks.h"
#include "amsd/IProcessControl.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "amsd/amctl/interrupt.h"
#include "app/daemon-link.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define ROUND (50 * AM_MSEC)

typedef struct Session {
    const Command *command;
    const char *wrapper; /* NULL for a debugger */
    AmIntent *intent;
    AmBinder *token;
    AmConnection *connection;
    DebugStatus *status;
    int interrupt;
    pid_t gdb; /* 0 unless it runs */
    bool gdb_failed;
} Session;

static void session_deinit(Session *session) {
    /* It has the terminal, whatever has become of amsd. */
    if (session->gdb > 0)
        waitpid(session->gdb, NULL, 0);
    am_connection_free(session->connection);
    debug_status_free(session->status);
    am_binder_unref(session->token);
    am_intent_free(session->intent);
    fd_close(&session->interrupt);
}

#define CONTROL_CALL(error, ...) \
    (am_binder_set_deadline(am_after(DAEMON_PATIENCE)), DAEMON_CALL(SLOT_PROCESS_CONTROL, error, __VA_ARGS__))

static int session_refresh(Session *session, AmError *error) {
    debug_status_free(AM_TAKE(session->status));
    return CONTROL_CALL(error, iprocess_control_get_debug_status, session->token, &session->status);
}

/* `text` is the same for people. */
static int session_report(const Session *session, const char *state, const char *text, AmError *error) {
    const char *name = am_component_name_to_string(am_intent_get_component(session->intent));
    const DebugStatus *status = session->status;
    int r = 0;

    if (session->command->json)
        r = fields_print(FIELDS(FIELD_TEXT("name", name), FIELD_TEXT("state", state), FIELD_INTEGER("pid", status->pid),
                                FIELD_TEXT("detail", status->ending)),
                         error);
    else if (status->ending)
        output_line("The %s", status->ending);
    else
        output_line("%s is in pid %" PRId32 ", %s", name, status->pid, text);
    return r < 0 ? r : output_flush(error);
}

/* `head`, and then the words after the component. It borrows them all, and ends with NULL. */
static char **session_make_words(const Session *session, const char *const *head, size_t n_head) {
    const Command *command = session->command;
    char **words = calloc(n_head + command->n_operands, sizeof(*words));

    for (size_t i = 0; words && i < n_head + command->n_operands - 1; i++)
        words[i] = (char *)(i < n_head ? head[i] : command->operands[i - n_head + 1]);
    return words;
}

static int session_begin(Session *session, AmError *error) {
    char **words = session_make_words(session, &session->wrapper, 1);
    const AmStringArray wrapper = {.items = words, .count = session->wrapper ? session->command->n_operands : 0};

    session->token = am_binder_new(NULL, NULL);
    int r = words && session->token ? CONTROL_CALL(error, iprocess_control_begin_debugging, session->token,
                                                   am_intent_get_component(session->intent), wrapper)
                                    : -ENOMEM;
    free((void *)words);

    while (r >= 0 && (r = session_refresh(session, error)) >= 0 && session->status->pid == 0) {
        if (session->status->ending)
            return am_error_set_errno(error, ECHILD, "%s; see `amctl logs`", session->status->ending);
        if (interrupt_wait(session->interrupt, NULL, ROUND))
            return am_error_set_errno(error, EINTR, "interrupted before the process had started");
    }
    return r;
}

/* A provider comes up with its process, and a receiver needs a broadcast. */
static int session_start_component(Session *session, AmError *error) {
    AM_AUTO(StartReport) report = NULL;

    if (text_equal(session->status->kind, "activity")) {
        am_intent_add_flags(session->intent, AM_FLAG_ACTIVITY_NEW_TASK);
        return DAEMON_CALL_ONCE(SLOT_ACTIVITY_TASKS, error, iactivity_tasks_start_activity, NULL, session->intent, -1,
                                false, &report);
    }
    if (!text_equal(session->status->kind, "service"))
        return 0;

    const int r = am_connection_new(NULL, NULL, NULL, NULL, &session->connection, error);
    return r < 0 ? r : am_bind_service(session->connection, session->intent, AM_BIND_AUTO_CREATE, error);
}

static int session_start_gdb(Session *session, AmError *error) {
    __attribute__((cleanup(posix_spawnattr_destroy))) posix_spawnattr_t attributes;
    char pid[16];
    sigset_t none;

    snprintf(pid, sizeof(pid), "%" PRId32, session->status->pid);
    sigemptyset(&none);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);

    const char *const head[] = {"gdb", "-q", "-p", pid};
    char **words = session_make_words(session, head, ARRAY_SIZE(head));
    const int errnum = words ? posix_spawnp(&session->gdb, "gdb", NULL, &attributes, words, environ) : ENOMEM;
    free((void *)words);
    if (errnum != 0)
        return am_error_set_errno(error, errnum, "cannot run gdb: %m; install it, or give --wait and attach another");
    return 0;
}

static bool process_has_debugger(pid_t pid) {
    AM_AUTO(char) path = text_format("/proc/%d/status", pid);
    FILE *file = path ? fopen(path, "re") : NULL;
    const char *tracer = NULL;
    char line[256];

    if (!file)
        return false;
    while (!tracer && fgets(line, sizeof(line), file))
        tracer = text_skip_prefix(line, "TracerPid:\t");
    fclose(file);
    return tracer && *tracer != '0';
}

/* Waits a round. While gdb runs, Ctrl-C is meant for it. */
static bool session_goes_on(Session *session) {
    const bool interrupted = interrupt_wait(session->interrupt, NULL, ROUND);
    int status = 0;

    if (session->gdb == 0)
        return !interrupted && !session->status->ending;
    if (waitpid(session->gdb, &status, WNOHANG) == 0)
        return true;
    session->gdb = 0;
    session->gdb_failed = status != 0;
    return false;
}

/* An attach stops the process, so its callbacks, which are sent now, wait for the debugger's word. */
static int session_attend(Session *session, AmError *error) {
    bool held = !session->wrapper;
    int r = 0;

    while (r >= 0 && session_goes_on(session)) {
        if (held && process_has_debugger(session->status->pid)) {
            held = false;
            r = CONTROL_CALL(error, iprocess_control_resume_debugged, session->token);
        }
        if (r >= 0)
            r = session_refresh(session, error);
    }
    return r;
}

static int session_finish(Session *session, AmError *error) {
    am_connection_free(AM_TAKE(session->connection));

    int r = CONTROL_CALL(error, iprocess_control_finish_debugging, session->token);
    while (r >= 0 && (r = session_refresh(session, error)) >= 0 && !session->status->ending)
        if (interrupt_wait(session->interrupt, NULL, ROUND))
            return am_error_set_errno(error, EINTR, "interrupted again, so the process is killed");
    return r < 0 ? r : session_report(session, "ended", NULL, error);
}

static int run_debug(Command *command, AmError *error) {
    __attribute__((cleanup(session_deinit))) Session session = {.command = command, .interrupt = -1};
    const bool with_gdb = command->n_options == 0;

    if (command->n_options > 1)
        return command_misuse(command, error, "give only one of --valgrind, --wrap and --wait");
    if (command_has(command, "--wait") && command->n_operands > 1)
        return command_misuse(command, error, "--wait runs no program that could take '%s'", command->operands[1]);
    int r = am_intent_new_for(command->operands[0], &session.intent, error);
    if (r < 0)
        return command_blame(command, r);
    session.wrapper = command_has(command, "--valgrind") ? "valgrind" : command_value(command, "--wrap");
    if (session.wrapper && !*session.wrapper)
        return command_misuse(command, error, "--wrap needs a program, not an empty string");

    r = session.interrupt = interrupt_open(error);
    if (r >= 0)
        r = session_begin(&session, error);
    if (r >= 0)
        r = session_start_component(&session, error);
    if (r >= 0 && session.wrapper)
        r = session_report(&session, "running", "and `amctl logs -f` shows what it prints. Ctrl-C ends it.", error);
    else if (r >= 0)
        r = session_report(&session, "waiting", "and runs once a debugger attaches and continues.", error);
    if (r >= 0 && with_gdb)
        r = session_start_gdb(&session, error);
    if (r >= 0)
        r = session_attend(&session, error);
    if (r >= 0)
        r = session_finish(&session, error);
    if (r >= 0 && (with_gdb ? session.gdb_failed : session.status->failed))
        return am_error_set_errno(error, ECHILD, "%s",
                                  with_gdb ? "gdb failed" : "the process failed; see `amctl logs`");
    return r;
}

const Verb verb_debug = {
    .name = "debug",
    .synopsis = "COMPONENT [--valgrind|--wrap PROGRAM|--wait] [-- ARG...]",
    .summary = "Start a component under gdb or valgrind",
    .details =
        "The component's process is started afresh, with its usual rights, and no timeout ends it. A service is "
        "bound, and an activity started. gdb attaches before the first callback. The ARGs go to gdb, valgrind or "
        "PROGRAM. The process ends with amctl.",
    .examples = "debug org.example.echo/.EchoService -- -ex 'break on_bind' -ex continue\n"
                "debug org.example.echo/.EchoService --valgrind -- --leak-check=full",
    .options =
        (const Option[]){
            {"--valgrind", {0}, .help = "run it under valgrind, which reports to `amctl logs`"},
            {"--wrap", {"PROGRAM"}, .help = "the same with another program that keeps the pid, such as env"},
            {"--wait", {0}, .help = "print the pid, and wait for any debugger to attach"},
            {0},
        },
    .min_operands = 1,
    .max_operands = ANY_NUMBER,
    .run = run_debug,
};
