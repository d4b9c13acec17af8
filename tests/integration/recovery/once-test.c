/* amsd is killed after each of the system calls that a request makes it do, in turn. */

#include <libapp/app.h>
#include <pthread.h>
#include <signal.h>
#include <sys/ptrace.h>
#include <sys/wait.h>

#include "base/util.h"
#include "tests/integration/recovery/arena.h"
#include "tests/support/proc.h"

TestSuite(once, .timeout = ARENA_TIMEOUT);

/* Either a book's, or one that amctl makes. */
typedef struct Request {
    BookKind kind;
    const char *const *arguments;
    Child *amctl;
    pthread_t thread;
    _Atomic pid_t sender;
    atomic_bool answered;
    int result;
    AmError error;
} Request;

static void *request_send(void *userdata) {
    Request *request = userdata;

    request->sender = gettid();
    request->result = book_send(request->kind, &request->error);
    request->answered = true;
    return NULL;
}

static bool request_is_answered(const Request *request) {
    siginfo_t info = {0};

    if (!request->amctl)
        return request->answered;
    cr_assert_eq(waitid(P_PID, (id_t)child_pid(request->amctl), &info, WEXITED | WNOHANG | WNOWAIT), 0);
    return info.si_pid != 0;
}

static bool thread_sleeps(pid_t thread) {
    AM_AUTO(char) stat = proc_read(thread, "stat");

    return strstr(stat, ") S ");
}

static void tracee_stop(pid_t pid) {
    cr_assert(ptrace(PTRACE_INTERRUPT, pid, 0, 0) == 0 && waitpid(pid, NULL, __WALL) == pid);
}

/* Lets it run to the entry or the exit of a system call. False if the request is answered first. */
static bool tracee_step(pid_t pid, const Request *request) {
    pid_t stopped;

    cr_assert_eq(ptrace(PTRACE_SYSCALL, pid, 0, 0), 0);
    AWAIT((stopped = waitpid(pid, NULL, __WALL | WNOHANG)) != 0 || request_is_answered(request),
          "amsd does not answer");
    if (stopped == 0)
        tracee_stop(pid);
    return !request_is_answered(request);
}

/* False if the request was answered within that many system calls. */
static bool send_and_freeze_after(Testbed *bed, Request *request, int n_calls) {
    const pid_t daemon = testbed_daemon_pid(bed);
    bool unanswered = true;

    cr_assert_eq(ptrace(PTRACE_SEIZE, daemon, 0, PTRACE_O_TRACESYSGOOD), 0, "ptrace: %s", strerror(errno));
    tracee_stop(daemon);
    if (request->arguments)
        request->amctl = child_spawn("bin/amctl", request->arguments);
    else
        cr_assert_eq(pthread_create(&request->thread, NULL, request_send, request), 0);
    for (int i = 0; unanswered && i < 2 * n_calls; i++)
        unanswered = tracee_step(daemon, request);

    /* It stops again before it runs an instruction. */
    cr_assert(tgkill(daemon, daemon, SIGSTOP) == 0 && ptrace(PTRACE_DETACH, daemon, 0, 0) == 0);
    return unanswered;
}

static bool send_and_kill_after(Testbed *bed, Request *request, int n_calls) {
    const bool unanswered = send_and_freeze_after(bed, request, n_calls);

    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    return unanswered;
}

/* Requests of one kind arrive in order, so a second copy would be there before this one. */
static void send_marker(BookKind kind) {
    const Book *book = &ledger->books[kind];

    cr_assert_geq(book_send(kind, NULL), 0);
    AWAIT(book->arrived[book->n_sent - 1], "the marker has not arrived");
    book_balance(kind);
    /* A round trip: this process is connected, and amsd has handled all that it sent. */
    arena_pid_of(CHAOS);
}

static void kill_at_every_step(Testbed *bed, BookKind kind) {
    int n_calls = 0;

    send_marker(kind);
    for (bool more = true; more; n_calls++) {
        Request request = {.kind = kind};

        more = send_and_kill_after(bed, &request, n_calls);
        cr_assert_eq(pthread_join(request.thread, NULL), 0);
        cr_assert_geq(request.result, 0, "after %d system calls: %s", n_calls, am_error_message(&request.error));
        send_marker(kind);
    }
    cr_assert_gt(n_calls, 4);
}

Test(once, a_start_arrives_once_wherever_amsd_is_killed) {
    AM_AUTO(Testbed) bed = arena_start();

    kill_at_every_step(bed, BOOK_STARTS);
}

Test(once, a_broadcast_reaches_a_manifest_receiver_and_a_repeat_is_flagged_wherever_amsd_is_killed) {
    AM_AUTO(Testbed) bed = arena_start();

    kill_at_every_step(bed, BOOK_OWED);
}

Test(once, a_broadcast_never_reaches_a_registered_receiver_twice_wherever_amsd_is_killed) {
    AM_AUTO(Testbed) bed = arena_start();

    arena_start_bystanders(bed);
    kill_at_every_step(bed, BOOK_NEWS);
    arena_check_bystanders();
}

/* Done twice, the one would say "Replaced" and the other would fail. These make many system calls, so only every
 * third is tried, and two tests share them. */
static void kill_during_changes(int first_call) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);
    AM_AUTO(char) echo = test_build_path("examples/org.example.echo");
    bool more = true;

    for (int n_calls = first_call; more; n_calls += 6) {
        Request install = {.arguments = ARGS("install", echo)};
        Request uninstall = {.arguments = ARGS("uninstall", "org.example.echo")};

        more = send_and_kill_after(bed, &install, n_calls);
        ASSERT_PRINTS(child_wait(install.amctl), "Installed org.example.echo\n");
        more |= send_and_kill_after(bed, &uninstall, n_calls);
        ASSERT_PRINTS(child_wait(uninstall.amctl), "Uninstalled org.example.echo\n");
        child_free(install.amctl);
        child_free(uninstall.amctl);
    }
    ASSERT_PRINTS(AMCTL(bed, "list", "packages", "--json"), "[]\n");
}

Test(once, an_install_and_an_uninstall_are_done_once_if_amsd_is_killed_after_an_even_system_call) {
    kill_during_changes(0);
}

Test(once, an_install_and_an_uninstall_are_done_once_if_amsd_is_killed_after_an_odd_system_call) {
    kill_during_changes(3);
}

Test(once, a_request_whose_receipt_is_gone_fails_and_is_not_done_again) {
    AM_AUTO(Testbed) bed = arena_start();
    Request request = {.kind = BOOK_STARTS};

    send_marker(BOOK_STARTS);
    cr_assert(send_and_freeze_after(bed, &request, 0));
    AWAIT(request.sender && thread_sleeps(request.sender), "the request is not sent");
    testbed_kill_daemon(bed);
    cr_assert_eq(unlink(testbed_path(bed, "root/receipts")), 0);
    testbed_start_daemon(bed);

    cr_assert_eq(pthread_join(request.thread, NULL), 0);
    cr_assert_eq(request.result, -EPIPE);
    ASSERT_CONTAINS(am_error_message(&request.error), "cannot tell whether the request took effect");
    am_error_clear(&request.error);
    send_marker(BOOK_STARTS);
    cr_assert_eq(ledger->books[BOOK_STARTS].n_arrived, 2);
}

Test(once, a_program_that_starts_while_amsd_is_dead_waits_for_the_next) {
    AM_AUTO(Testbed) bed = arena_start();
    Request request = {.kind = BOOK_STARTS};

    testbed_kill_daemon(bed);
    am_binder_set_deadline(am_after(20 * AM_MSEC));
    cr_assert_eq(am_service_manager_list(&(char **){NULL}, NULL), -ETIMEDOUT);

    cr_assert_eq(pthread_create(&request.thread, NULL, request_send, &request), 0);
    testbed_start_daemon(bed);
    cr_assert_eq(pthread_join(request.thread, NULL), 0);
    cr_assert_geq(request.result, 0, "%s", am_error_message(&request.error));
    book_balance(BOOK_STARTS);
}
