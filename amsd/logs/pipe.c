/* Each turn of the looper takes a little from each pipe that has something. A package that prints faster than its
 * allowance is left unread for a while, so its own writes wait, and nothing is dropped. */

#include "amsd/logs/pipe.h"

#include <fcntl.h>
#include <inttypes.h>
#include <libapp/log.h>
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "amsd/core/clock.h"
#include "amsd/package/folder.h"
#include "app/launch.h"
#include "base/collections.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define PIPES_FOLDER "pipes"
#define READ_SIZE 4096
/* What a line is charged on top of its bytes. */
#define LINE_COST 64
#define BURST AM_SEC
/* The kernel counts a pipe's room against the user's limit, so only one that is in use gets this much. */
#define USED_PIPE_SIZE (256 * 1024)
/* What a dead process left is read in one go. It can have made its pipe larger, and filled it with newlines. */
#define MAX_LAST_BYTES (1024 * 1024)
#define MAX_LAST_LINES 8192
#define MAX_BACKTRACE 8192
#define PRIORITY_CRITICAL 2

/* Shared by a package's processes. */
typedef struct Allowance {
    size_t n_pipes;
    uint64_t spent_until;
    bool uninstalled;
    UT_hash_handle hh;
    char package[];
} Allowance;

struct LogPipe {
    LogPipes *pipes;
    int64_t sequence;
    Allowance *allowance;
    char *process;
    char *path;
    pid_t pid;
    int fd;
    AmWatch *watch;
    Timer pause;
    char *line; /* from the first byte on, with room for LOG_MAX_MESSAGE and a NUL */
    size_t length;
    char *backtrace;
    int crash_signal;
    UT_hash_handle hh; /* until it is adopted */
};

struct LogPipes {
    const Config *config;
    LogSink *sink;
    char *folder;
    Allowance *allowances;
    LogPipe *inherited;
};

AM_DEFINE_CLEANUP(LogPipe, log_pipe_free);
AM_DEFINE_CLEANUP(LogPipes, log_pipes_free);

static Allowance *allowance_obtain(LogPipes *pipes, const char *package) {
    const size_t length = strlen(package);
    Allowance *allowance;

    HASH_FIND(hh, pipes->allowances, package, length, allowance);
    if (!allowance && (allowance = calloc(1, sizeof(*allowance) + length + 1))) {
        memcpy(allowance->package, package, length);
        HASH_ADD_KEYPTR(hh, pipes->allowances, allowance->package, length, allowance);
        if (!HASH_ADDED(hh, allowance))
            free(AM_TAKE(allowance));
    }
    if (allowance) {
        allowance->n_pipes++;
        allowance->uninstalled = false;
    }
    return allowance;
}

static void allowance_release(LogPipes *pipes, Allowance *allowance) {
    if (!allowance || --allowance->n_pipes > 0)
        return;
    if (allowance->uninstalled)
        log_sink_remove(pipes->sink, allowance->package);
    HASH_DEL(pipes->allowances, allowance);
    free(allowance);
}

void log_pipes_forget_package(LogPipes *pipes, const char *package) {
    Allowance *allowance;

    HASH_FIND_STR(pipes->allowances, package, allowance);
    if (allowance)
        allowance->uninstalled = true;
    log_sink_remove(pipes->sink, package);
}

/* Returns how long the package has to wait. */
static uint64_t allowance_spend(Allowance *allowance, const Config *config, uint64_t bytes) {
    const uint64_t now = am_now();

    allowance->spent_until =
        MAX(allowance->spent_until, now) + bytes * AM_SEC / ((uint64_t)config->log_kib_per_second * 1024);
    return allowance->spent_until - MIN(allowance->spent_until, now + BURST);
}

static void pipe_note_heading(LogPipe *pipe, const char *text) {
    const char *number = text_skip_prefix(text, OUTPUT_CRASH_HEADING);
    const long signal = number ? strtol(number, NULL, 10) : 0;

    pipe->crash_signal = signal > 0 && signal < NSIG ? (int)signal : 0;
    free(AM_TAKE(pipe->backtrace));
}

static void pipe_note_frame(LogPipe *pipe, const char *text) {
    const char *so_far = pipe->backtrace ?: "";
    AM_AUTO(char) frame = text_escape(text);

    if (!frame || !*frame || strlen(so_far) + strlen(frame) >= MAX_BACKTRACE)
        return;
    char *longer = text_format("%s%s%s", so_far, *so_far ? "\n" : "", frame);
    if (longer) {
        free(pipe->backtrace);
        pipe->backtrace = longer;
    }
}

static void pipe_log(const LogPipe *pipe, int priority, const char *message) {
    const LogLine line = {
        .time = clock_wall_time(),
        .priority = priority,
        .pid = pipe->pid,
        .package = pipe->allowance->package,
        .process = pipe->process,
        .message = message,
    };

    log_sink_write(pipe->pipes->sink, &line);
}

static void pipe_end_line(LogPipe *pipe) {
    const char *text = pipe->line;

    pipe->line[pipe->length] = '\0';
    pipe->length = 0;

    if (text[0] == OUTPUT_MARK_HEADING)
        pipe_note_heading(pipe, text + 1);
    if (text[0] == OUTPUT_MARK_FRAME)
        pipe_note_frame(pipe, text + 1);

    if (text[0] == OUTPUT_MARK_HEADING || text[0] == OUTPUT_MARK_FRAME)
        pipe_log(pipe, PRIORITY_CRITICAL, text + 1);
    /* The journal writes an emergency to every terminal, which is not for an app to do. */
    else if (text[0] == '<' && text[1] >= '0' && text[1] <= '7' && text[2] == '>')
        pipe_log(pipe, MAX(text[1] - '0', PRIORITY_CRITICAL), text + 3);
    else
        pipe_log(pipe, AM_LOG_INFO, text);
}

static bool ends_line(char byte) {
    return byte == '\n' || byte == '\0';
}

/* A line that is too long is cut between two characters. */
static bool pipe_is_full(const LogPipe *pipe, char next) {
    const bool continues = ((uint8_t)next & 0xc0) == 0x80;

    return pipe->length >= (continues ? LOG_MAX_MESSAGE : LOG_MAX_MESSAGE - 3);
}

/* Returns what it costs. */
static uint64_t pipe_take(LogPipe *pipe, const char *bytes, size_t size) {
    uint64_t cost = size;

    if (!pipe->line)
        pipe->line = malloc(LOG_MAX_MESSAGE + 1);
    for (size_t i = 0; pipe->line && i < size; i++) {
        if (ends_line(bytes[i]) ? bytes[i] == '\n' || pipe->length > 0 : pipe_is_full(pipe, bytes[i])) {
            pipe_end_line(pipe);
            cost += LINE_COST;
        }
        if (!ends_line(bytes[i]))
            pipe->line[pipe->length++] = bytes[i];
    }
    log_sink_flush(pipe->pipes->sink, pipe->allowance->package);
    return cost;
}

static void pipe_on_readable(void *userdata, int fd, UNUSED AmWatchEvents events) {
    LogPipe *pipe = userdata;
    char bytes[READ_SIZE];

    if (!pipe->line)
        (void)fcntl(fd, F_SETPIPE_SZ, USED_PIPE_SIZE);
    const ssize_t size = read(fd, bytes, sizeof(bytes));
    if (size <= 0)
        return;

    const uint64_t wait = allowance_spend(pipe->allowance, pipe->pipes->config, pipe_take(pipe, bytes, (size_t)size));
    if (wait > 0 && am_watch_set_events(pipe->watch, 0) >= 0)
        timer_start(&pipe->pause, wait);
}

static void pipe_on_pause_over(Timer *timer) {
    const LogPipe *pipe = CONTAINER_OF(timer, LogPipe, pause);

    if (am_watch_set_events(pipe->watch, AM_WATCH_READ) < 0)
        timer_start(timer, AM_SEC);
}

int log_pipe_start(LogPipe *pipe, pid_t pid) {
    pipe->pid = pid;
    return am_watch_new(am_looper_current(), pipe->fd, AM_WATCH_READ, pipe_on_readable, pipe, &pipe->watch);
}

static void pipe_drain(LogPipe *pipe) {
    int waiting = 0;

    if (ioctl(pipe->fd, FIONREAD, &waiting) < 0 || waiting <= 0)
        return;
    AM_AUTO(char) bytes = malloc((size_t)MIN(waiting, MAX_LAST_BYTES));
    const ssize_t size = bytes ? read(pipe->fd, bytes, (size_t)MIN(waiting, MAX_LAST_BYTES)) : -1;
    if (size <= 0)
        return;

    size_t start = (size_t)size;
    for (size_t n_lines = 0; start > 0 && (n_lines += ends_line(bytes[start - 1])) <= MAX_LAST_LINES;)
        start--;
    if (start > 0) {
        char notice[64];

        pipe_take(pipe, "", 1);
        snprintf(notice, sizeof(notice), "amsd has left out %zu bytes here", start);
        pipe_log(pipe, AM_LOG_WARNING, notice);
    }
    pipe_take(pipe, bytes + start, (size_t)size - start);
}

/* The NUL ends a line that is still open. */
static void pipe_close(LogPipe *pipe) {
    if (pipe->length > 0)
        pipe_take(pipe, "", 1);
    timer_stop(&pipe->pause);
    am_watch_free(AM_TAKE(pipe->watch));
    fd_close(&pipe->fd);
}

void log_pipe_finish(LogPipe *pipe) {
    pipe_drain(pipe);
    pipe_close(pipe);
    unlink(pipe->path);
}

void log_pipe_free(LogPipe *pipe) {
    if (!pipe)
        return;
    pipe_close(pipe);
    allowance_release(pipe->pipes, pipe->allowance);
    free(pipe->backtrace);
    free(pipe->line);
    free(pipe->path);
    free(pipe->process);
    free(pipe);
}

const char *log_pipe_path(const LogPipe *pipe) {
    return pipe->path;
}

const char *log_pipe_backtrace(const LogPipe *pipe) {
    return pipe->backtrace;
}

int log_pipe_crash_signal(const LogPipe *pipe) {
    return pipe->crash_signal;
}

/* The FIFO's name is "SEQUENCE,PACKAGE,PROCESS", as far as that fits. */
static LogPipe *pipe_allocate(LogPipes *pipes, int64_t sequence, const char *package, const char *process) {
    AM_AUTO(LogPipe) pipe = malloc(sizeof(*pipe));
    AM_AUTO(char) name = text_format("%" PRId64 ",%s,%s", sequence, package, process);

    if (!pipe)
        return NULL;
    *pipe = (LogPipe){
        .pipes = pipes,
        .sequence = sequence,
        .allowance = allowance_obtain(pipes, package),
        .process = strdup(process),
        .path = name ? text_format("%s/%.*s", pipes->folder, NAME_MAX, name) : NULL,
        .fd = -1,
    };
    timer_init(&pipe->pause, clock_monotonic(), pipe_on_pause_over);
    return pipe->allowance && pipe->process && pipe->path ? AM_TAKE(pipe) : NULL;
}

/* For writing too, so that it never reads as ended. */
static int pipe_open(LogPipe *pipe) {
    pipe->fd = open(pipe->path, O_RDWR | O_NONBLOCK | O_CLOEXEC | O_NOFOLLOW);
    return pipe->fd;
}

LogPipe *log_pipe_adopt(LogPipes *pipes, int64_t sequence) {
    LogPipe *pipe;

    HASH_FIND(hh, pipes->inherited, &sequence, sizeof(sequence), pipe);
    if (pipe)
        HASH_DEL(pipes->inherited, pipe);
    return pipe;
}

int64_t log_pipes_next_inherited(const LogPipes *pipes) {
    return pipes->inherited ? pipes->inherited->sequence : -1;
}

static void pipes_drop_inherited(LogPipes *pipes, int64_t sequence) {
    AM_AUTO(LogPipe) pipe = log_pipe_adopt(pipes, sequence);

    if (pipe)
        log_pipe_finish(pipe);
}

/* The folder is empty while no app runs, which is what cleaners of temporary files look for. */
static int pipe_make(const LogPipe *pipe) {
    if (mkfifo(pipe->path, 0600) >= 0)
        return 0;
    return errno == ENOENT && mkdir(pipe->pipes->folder, 0700) >= 0 ? mkfifo(pipe->path, 0600) : -1;
}

int log_pipe_new(LogPipes *pipes, int64_t sequence, const char *package, const char *process, LogPipe **ret,
                 AmError *error) {
    AM_AUTO(LogPipe) pipe = pipe_allocate(pipes, sequence, package, process);

    if (!pipe)
        return am_error_set_errno(error, ENOMEM, "%m");

    /* The folder keeps others out. The mode lets the app open /dev/stderr. */
    if (pipe_make(pipe) < 0 || pipe_open(pipe) < 0 || fchmod(pipe->fd, 0622) < 0) {
        const int r = am_error_set_errno(error, errno, "cannot make a pipe for its output in %s: %m", pipes->folder);

        unlink(pipe->path);
        return r;
    }
    *ret = AM_TAKE(pipe);
    return 0;
}

static void pipes_inherit(LogPipes *pipes, int folder, const char *name) {
    AM_AUTO(char) copy = strdup(name);
    struct stat status;
    char *rest = copy;

    if (!copy || fstatat(folder, name, &status, AT_SYMLINK_NOFOLLOW) < 0)
        return;
    const int64_t sequence = strtoll(strsep(&rest, ","), NULL, 10);
    const char *package = strsep(&rest, ",");
    if (!rest || sequence < 0 || !S_ISFIFO(status.st_mode)) {
        unlinkat(folder, name, 0);
        return;
    }

    AM_AUTO(LogPipe) pipe = pipe_allocate(pipes, sequence, package, rest);
    pipes_drop_inherited(pipes, sequence);
    if (pipe && pipe_open(pipe) >= 0)
        HASH_ADD(hh, pipes->inherited, sequence, sizeof(sequence), pipe);
    if (pipe && HASH_ADDED(hh, pipe))
        pipe = NULL;
    else
        am_log(AM_LOG_WARNING, "cannot pick up the output of process %s: %m", rest);
}

int log_pipes_new(const Config *config, const char *runtime_dir, LogSink *sink, LogPipes **ret, AmError *error) {
    AM_AUTO(LogPipes) pipes = calloc(1, sizeof(*pipes));
    AM_AUTO(DIR) listing = NULL;
    const char *name;

    if (!pipes)
        return am_error_set_errno(error, ENOMEM, "%m");
    *pipes = (LogPipes){.config = config, .sink = sink, .folder = text_format("%s/" PIPES_FOLDER, runtime_dir)};

    AUTO_FD folder = log_folder_open(runtime_dir, PIPES_FOLDER, error);
    if (folder < 0)
        return folder;
    int r = pipes->folder ? folder_list(folder, &listing) : -ENOMEM;
    while (r >= 0 && (r = folder_next(listing, &name)) > 0)
        pipes_inherit(pipes, folder, name);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot list %s/" PIPES_FOLDER ": %m", runtime_dir);

    *ret = AM_TAKE(pipes);
    return 0;
}

void log_pipes_free(LogPipes *pipes) {
    if (!pipes)
        return;
    while (pipes->inherited)
        log_pipe_free(log_pipe_adopt(pipes, pipes->inherited->sequence));
    assert(!pipes->allowances);
    free(pipes->folder);
    free(pipes);
}
