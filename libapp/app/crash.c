/* An app unwinds its own stack and names the frames, with its own rights, so that amsd reads nothing but text.
 *
 * All of this runs in a signal handler, in a process whose heap, stack and locks may be in any state. So it allocates
 * nothing, and works in steps: a step that faults or gets stuck is given up, and the next goes on with what there is.
 * At the end the signal is raised again, for whatever would have got it: the kernel, or a sanitizer. */

#include "app/crash.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>
#include <unwind.h>

#include "app/crash-symbol.h"
#include "app/launch.h"
#include "base/signal-stack.h"
#include "base/util.h"

#define MAX_FRAMES 48
/* A recursion takes one frame of the report, and is followed no further than this. */
#define MAX_REPEATS 1000
#define STEP_SECONDS 2

static const int crash_signals[] = {SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP};

typedef struct StackFrame {
    uintptr_t address;
    uint32_t repeats;
} StackFrame;

/* Set once, at the start. */
static struct {
    pid_t pid;
    int fd;
    dev_t device;
    ino_t inode;
    struct sigaction previous[ARRAY_SIZE(crash_signals)];
} handler;

/* It belongs to the first thread that crashes. */
static struct {
    _Atomic pid_t thread;
    const siginfo_t *cause;
    ucontext_t *context;
    sigjmp_buf escape;
    StackFrame frames[MAX_FRAMES];
    size_t n_frames;
    bool past_handler;
    char text[PIPE_BUF]; /* so that no other thread's output can split it */
    size_t length;
} report;

static bool is_hang_request(const siginfo_t *info) {
    return info->si_signo == HANG_SIGNAL && info->si_code == SI_QUEUE && info->si_value.sival_int == HANG_VALUE;
}

static _Unwind_Reason_Code report_add_frame(struct _Unwind_Context *context, UNUSED void *userdata) {
    int interrupted = 0;
    const uintptr_t next = _Unwind_GetIPInfo(context, &interrupted);
    /* A return address may belong to the next line, or even to the next function. */
    const uintptr_t address = next - !interrupted;

    report.past_handler |= interrupted;
    if (!report.past_handler || next == 0)
        return _URC_NO_REASON;

    if (report.n_frames > 0 && report.frames[report.n_frames - 1].address == address)
        return ++report.frames[report.n_frames - 1].repeats < MAX_REPEATS ? _URC_NO_REASON : _URC_END_OF_STACK;
    report.frames[report.n_frames++] = (StackFrame){.address = address};
    return report.n_frames < MAX_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
}

/* After a call through a bad pointer the unwinder has no tables to go by, so this undoes the call in the context. */
static void report_leave_bad_call(void) {
    const uintptr_t target = (uintptr_t)report.cause->si_addr;
    UNUSED mcontext_t *registers = &report.context->uc_mcontext;

    if (report.cause->si_signo != SIGSEGV || report.cause->si_code <= 0)
        return;
#if defined(__x86_64__)
    if ((uintptr_t)registers->gregs[REG_RIP] != target)
        return;
    registers->gregs[REG_RIP] = *(const greg_t *)registers->gregs[REG_RSP] - 1; // NOLINT(performance-no-int-to-ptr)
    registers->gregs[REG_RSP] += (greg_t)sizeof(greg_t);
#elif defined(__aarch64__)
    if (registers->pc != target)
        return;
    registers->pc = registers->regs[30] - 4;
#else
    return;
#endif
    report.frames[report.n_frames++] = (StackFrame){.address = target};
}

static void report_unwind(void) {
    _Unwind_Backtrace(report_add_frame, NULL);
}

/* A line that does not fit is left out. With these formats, vsnprintf() takes neither memory nor a lock. */
AM_PRINTF(2, 3) static void report_print(char mark, const char *format, ...) {
    /* What the app has forked inherits the handler, but its crash is only a few lines in the log. */
    const char *prefix = getpid() == handler.pid ? (const char[]){mark, '\0'} : "<2>";
    char line[512];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(line, sizeof(line), format, arguments);
    va_end(arguments);

    const size_t room = sizeof(report.text) - report.length;
    const size_t length = (size_t)snprintf(report.text + report.length, room, "%s%s\n", prefix, line);
    if (length < room)
        report.length += length;
}

static void report_print_heading(void) {
    const int number = report.cause->si_signo;
    char thread[16] = "", fault[40] = "";

    report.text[report.length++] = '\0';
    if (is_hang_request(report.cause)) {
        report_print(OUTPUT_MARK_HEADING, "hung, with the main thread at:");
        return;
    }
    prctl(PR_GET_NAME, thread);
    if (report.cause->si_code > 0 && (number == SIGSEGV || number == SIGBUS))
        snprintf(fault, sizeof(fault), " at address 0x%" PRIxPTR, (uintptr_t)report.cause->si_addr);
    report_print(OUTPUT_MARK_HEADING, OUTPUT_CRASH_HEADING "%d (SIG%s)%s in thread %d (%s):", number,
                 sigabbrev_np(number), fault, report.thread, thread);
}

static void report_print_frames(void) {
    for (size_t i = 0; i < report.n_frames; i++) {
        const StackFrame *frame = &report.frames[i];
        char offset[24] = "", repeats[40] = "";
        CodePlace place;

        code_place_find(frame->address, &place);
        if (*place.function)
            snprintf(offset, sizeof(offset), "+0x%" PRIxPTR, place.offset_in_function);
        if (frame->repeats > 0)
            snprintf(repeats, sizeof(repeats), ", %s%" PRIu32 " times", frame->repeats < MAX_REPEATS ? "" : "at least ",
                     frame->repeats + 1);
        report_print(OUTPUT_MARK_FRAME, "#%zu %s%s (%s%s0x%" PRIxPTR ")%s", i, *place.function ? place.function : "??",
                     offset, place.module ?: "", place.module ? "+" : "", place.module ? place.offset : frame->address,
                     repeats);
    }
}

/* The app may have closed any of these, and have opened a file of its own in its place. */
static void report_send(void) {
    const int candidates[] = {handler.fd, STDERR_FILENO, STDOUT_FILENO};
    struct stat status;

    for (size_t i = 0; i < ARRAY_SIZE(candidates); i++)
        if (fstat(candidates[i], &status) >= 0 && status.st_dev == handler.device && status.st_ino == handler.inode &&
            write(candidates[i], report.text, report.length) >= 0)
            return;
}

/* Both a fault and the timer enter the handler again, which comes back to the sigsetjmp(). */
static void report_make(void) {
    static void (*const steps[])(void) = {report_print_heading, report_leave_bad_call, report_unwind,
                                          report_print_frames, report_send};
    static const struct itimerspec period = {.it_value.tv_sec = STEP_SECONDS, .it_interval.tv_sec = STEP_SECONDS};
    static volatile size_t next_step;
    static timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = report.cause->si_signo};

    event._sigev_un._tid = report.thread;
    const bool timed = timer_create(CLOCK_MONOTONIC, &event, &timer) >= 0;
    if (sigsetjmp(report.escape, true) == 0 && timed)
        timer_settime(timer, 0, &period, NULL);
    while (next_step < ARRAY_SIZE(steps))
        steps[next_step++]();
    if (timed)
        timer_delete(timer);
}

static long signal_queue(pid_t thread, const siginfo_t *info) {
    return syscall(SYS_rt_tgsigqueueinfo, getpid(), thread, info->si_signo, info);
}

/* The signal arrives again as the handler returns, with its first cause and in its first context. */
static void crash_pass_on(const siginfo_t *info) {
    sigset_t all;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, NULL);
    for (size_t i = 0; i < ARRAY_SIZE(crash_signals); i++)
        sigaction(crash_signals[i], &handler.previous[i], NULL);
    if (signal_queue(gettid(), info) < 0)
        raise(info->si_signo);
}

static void crash_on_signal(UNUSED int number, siginfo_t *info, void *context) {
    const pid_t thread = gettid();
    pid_t reporter = 0;

    if (is_hang_request(info) && (thread != getpid() || report.thread != 0)) {
        if (report.thread == 0)
            signal_queue(getpid(), info);
        return;
    }
    if (!atomic_compare_exchange_strong(&report.thread, &reporter, thread)) {
        if (reporter == thread)
            siglongjmp(report.escape, 1);
        for (;;)
            pause();
    }

    report.cause = info;
    report.context = context;
    const mcontext_t registers = report.context->uc_mcontext;
    report_make();
    report.context->uc_mcontext = registers;

    if (is_hang_request(info))
        raise(SIGKILL);
    crash_pass_on(info);
}

void crash_handler_install(void) {
    struct sigaction action = {.sa_sigaction = crash_on_signal, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
    struct stat status;

    if (fstat(STDERR_FILENO, &status) < 0)
        return;
    handler.pid = getpid();
    handler.fd = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    handler.device = status.st_dev;
    handler.inode = status.st_ino;
    (void)signal_stack_new();

    sigfillset(&action.sa_mask);
    for (size_t i = 0; i < ARRAY_SIZE(crash_signals); i++)
        sigdelset(&action.sa_mask, crash_signals[i]);
    for (size_t i = 0; i < ARRAY_SIZE(crash_signals); i++)
        sigaction(crash_signals[i], &action, &handler.previous[i]);
}
