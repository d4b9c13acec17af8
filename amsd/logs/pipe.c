/* Each turn of the looper takes a little from each pipe that has something. A package that prints faster than its
 * allowance is left unread for a while, so its own writes wait, and nothing is dropped.
 *
 * To open, read, resize or close a FIFO takes its lock, O_NONBLOCK or not, and an app can sleep with that lock held, as
 * in splice(). So once an app may have the FIFO, all of these are errands, one at a time. */

#include "amsd/logs/pipe.h"

#include <fcntl.h>
#include <inttypes.h>
#include <libapp/log.h>
#include <limits.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "amsd/logs/allowance.h"
#include "amsd/logs/errand.h"
#include "amsd/logs/transcript.h"
#include "amsd/package/folder.h"
#include "base/collections.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define PIPES_FOLDER "pipes"
/* For writing too, so that it never reads as ended. */
#define FIFO_FLAGS (O_RDWR | O_NONBLOCK)
#define READ_SIZE 4096
/* What a line is charged on top of its bytes. */
#define LINE_COST 64
/* The kernel counts a pipe's room against the user's limit, so only one that is in use gets this much. */
#define USED_PIPE_SIZE (256 * 1024)
/* What a dead process left is read in one go. It can have made its pipe larger. */
#define MAX_LAST_BYTES (1024 * 1024)
#define RETRY_DELAY (100 * AM_MSEC)
/* Of one package. Each may hold a thread and a descriptor. */
#define MAX_LINGERING 64

struct LogPipe {
    LogPipes *pipes;
    int64_t sequence;
    Allowance *allowance;
    char *process;
    char *path;
    int fd; /* O_PATH until it is opened */
    bool opened, doomed, ended, drained, freed;
    AmWatch *watch;
    Timer pause;
    Timer *waiter; /* for it to be drained */
    uint64_t drain_deadline;
    Errand errand;
    char *bytes; /* these two are the errand's while it runs */
    ssize_t result;
    Transcript transcript;
    UT_hash_handle hh;    /* until it is adopted */
    LogPipe *prev, *next; /* from when it is freed until it is closed */
};

struct LogPipes {
    const Config *config;
    LogSink *sink;
    char *folder;
    Allowance *allowances;
    LogPipe *inherited;
    LogPipe *lingering;
    Errands *errands;
    bool settling;
};

AM_DEFINE_CLEANUP(LogPipe, log_pipe_free);
AM_DEFINE_CLEANUP(LogPipes, log_pipes_free);

void log_pipes_forget_package(LogPipes *pipes, const char *package) {
    Allowance *allowance;

    HASH_FIND_STR(pipes->allowances, package, allowance);
    if (allowance)
        allowance->uninstalled = true;
    log_sink_remove(pipes->sink, package);
}

static LogPipe *pipe_of(Errand *errand) {
    return CONTAINER_OF(errand, LogPipe, errand);
}

static void pipe_advance(LogPipe *pipe);

/* Not by its name, which may be gone, or a successor's. */
static void open_work(Errand *errand) {
    LogPipe *pipe = pipe_of(errand);

    pipe->result = fd_reopen(pipe->fd, FIFO_FLAGS);
}

static void open_done(Errand *errand) {
    LogPipe *pipe = pipe_of(errand);

    if (pipe->result >= 0) {
        fd_close(&pipe->fd);
        pipe->fd = (int)pipe->result;
        pipe->opened = true;
    } else if (pipe->ended) {
        am_log(AM_LOG_WARNING, "cannot pick up the output of process %s: %s", pipe->process,
               strerror((int)-pipe->result));
        pipe->drained = true;
    } else {
        timer_start(&pipe->pause, RETRY_DELAY);
    }
    pipe_advance(pipe);
}

static void pipe_read_bytes(LogPipe *pipe, size_t size) {
    pipe->bytes = malloc(size);
    pipe->result = pipe->bytes ? read(pipe->fd, pipe->bytes, size) : -1;
}

static void read_work(Errand *errand) {
    LogPipe *pipe = pipe_of(errand);

    if (!pipe->transcript.line)
        (void)fcntl(pipe->fd, F_SETPIPE_SZ, USED_PIPE_SIZE);
    pipe_read_bytes(pipe, READ_SIZE);
}

/* The app can read too, and a read that finds nothing is charged so that it cannot have amsd make threads for free. */
static void read_done(Errand *errand) {
    LogPipe *pipe = pipe_of(errand);
    AM_AUTO(char) bytes = AM_TAKE(pipe->bytes);
    const size_t size = (size_t)MAX(pipe->result, 0);
    const uint64_t cost = size + LINE_COST * transcript_take(&pipe->transcript, bytes, size);
    const uint64_t wait = allowance_spend(pipe->allowance, pipe->pipes->config, MAX(cost, LINE_COST));

    if (wait > 0 && !pipe->ended)
        timer_start(&pipe->pause, wait);
    pipe_advance(pipe);
}

static void drain_work(Errand *errand) {
    LogPipe *pipe = pipe_of(errand);
    int waiting = 0;

    pipe->result = 0;
    if (ioctl(pipe->fd, FIONREAD, &waiting) >= 0 && waiting > 0)
        pipe_read_bytes(pipe, (size_t)MIN(waiting, MAX_LAST_BYTES));
}

static void drain_done(Errand *errand) {
    LogPipe *pipe = pipe_of(errand);
    AM_AUTO(char) bytes = AM_TAKE(pipe->bytes);

    transcript_take_last(&pipe->transcript, bytes, (size_t)MAX(pipe->result, 0));
    pipe->drained = true;
    pipe_advance(pipe);
}

static void close_work(Errand *errand) {
    close(pipe_of(errand)->fd);
}

static void pipe_destroy(LogPipe *pipe) {
    if (pipe->allowance)
        pipe->allowance->n_lingering--;
    DL_DELETE(pipe->pipes->lingering, pipe);
    timer_stop(&pipe->pause);
    am_watch_free(pipe->watch);
    fd_close(&pipe->fd);
    allowance_release(&pipe->pipes->allowances, pipe->allowance, pipe->pipes->sink);
    transcript_deinit(&pipe->transcript);
    free(pipe->path);
    free(pipe->process);
    free(pipe);
}

static void close_done(Errand *errand) {
    LogPipe *pipe = pipe_of(errand);

    pipe->fd = -1;
    pipe_destroy(pipe);
}

static void pipe_run(LogPipe *pipe, ErrandFn work, ErrandFn done) {
    if (errand_start(&pipe->errand, pipe->pipes->errands, work, done) < 0)
        timer_start(&pipe->pause, RETRY_DELAY);
}

/* poll() takes no lock. */
static bool pipe_has_bytes(const LogPipe *pipe) {
    return poll(&(struct pollfd){.fd = pipe->fd, .events = POLLIN}, 1, 0) > 0;
}

static bool pipe_is_idle(const LogPipe *pipe) {
    return !errand_is_running(&pipe->errand) && !pipe->pause.armed;
}

static void pipe_end_reading(LogPipe *pipe) {
    transcript_finish(&pipe->transcript);
    if (pipe->allowance && pipe->allowance->uninstalled)
        log_sink_remove(pipe->pipes->sink, pipe->allowance->package);
    am_watch_free(AM_TAKE(pipe->watch));
    if (pipe->waiter)
        timer_start(AM_TAKE(pipe->waiter), 0);
}

/* Starts what is next, if anything is. It destroys a pipe that has been freed and has nothing to close. */
static void pipe_take_step(LogPipe *pipe) {
    const bool to_drain = pipe->ended && !pipe->drained;
    const bool to_read = pipe->transcript.pid > 0 && !pipe->ended && !pipe->freed && !pipe->pipes->settling;

    if ((to_drain || to_read) && !pipe->opened) {
        pipe_run(pipe, open_work, open_done);
    } else if (to_drain && pipe_has_bytes(pipe)) {
        pipe_run(pipe, drain_work, drain_done);
    } else if (to_read && pipe_has_bytes(pipe)) {
        pipe_run(pipe, read_work, read_done);
    } else if (pipe->ended || pipe->freed) {
        pipe->drained = true;
        pipe_end_reading(pipe);
        if (pipe->freed && pipe->opened)
            pipe_run(pipe, close_work, close_done);
        else if (pipe->freed)
            pipe_destroy(pipe);
    }
}

static void pipe_on_readable(void *userdata, UNUSED int fd, UNUSED AmWatchEvents events) {
    pipe_advance(userdata);
}

static int pipe_update_watch(LogPipe *pipe) {
    const AmWatchEvents events = pipe_is_idle(pipe) ? AM_WATCH_READ : 0;

    if (pipe->watch)
        return am_watch_set_events(pipe->watch, events);
    return events ? am_watch_new(am_looper_current(), pipe->fd, events, pipe_on_readable, pipe, &pipe->watch) : 0;
}

static void pipe_advance(LogPipe *pipe) {
    const bool watched = pipe->transcript.pid > 0 && !pipe->ended && !pipe->freed;

    if (pipe_is_idle(pipe))
        pipe_take_step(pipe);
    if (watched && (pipe->opened ? pipe_update_watch(pipe) < 0 : pipe_is_idle(pipe)))
        timer_start(&pipe->pause, RETRY_DELAY);
}

static void pipe_on_pause_over(Timer *timer) {
    pipe_advance(CONTAINER_OF(timer, LogPipe, pause));
}

void log_pipe_start(LogPipe *pipe, pid_t pid) {
    pipe->transcript.pid = pid;
    pipe_advance(pipe);
}

void log_pipe_doom(LogPipe *pipe) {
    if (pipe->allowance && !pipe->doomed)
        pipe->allowance->n_lingering++;
    pipe->doomed = true;
}

void log_pipe_finish(LogPipe *pipe) {
    if (pipe->ended)
        return;
    pipe->ended = true;
    pipe->drain_deadline = am_after(ERRAND_PATIENCE);
    unlink(pipe->path);
    timer_stop(&pipe->pause);
    am_watch_free(AM_TAKE(pipe->watch));
    pipe_advance(pipe);
}

bool log_pipe_await_end(LogPipe *pipe, Timer *timer) {
    const uint64_t now = am_now();

    if (pipe->drained || now >= pipe->drain_deadline)
        return true;
    pipe->waiter = timer;
    if (!timer->armed || timer->due > pipe->drain_deadline)
        timer_start(timer, pipe->drain_deadline - now);
    return false;
}

void log_pipe_free(LogPipe *pipe) {
    if (!pipe)
        return;
    pipe->freed = true;
    pipe->waiter = NULL;
    log_pipe_doom(pipe);
    DL_APPEND(pipe->pipes->lingering, pipe);
    timer_stop(&pipe->pause);
    am_watch_free(AM_TAKE(pipe->watch));
    pipe_advance(pipe);
}

bool log_pipes_are_busy(const LogPipes *pipes) {
    return errands_are_busy(pipes->errands);
}

int log_pipes_settle(LogPipes *pipes, AmError *error) {
    pipes->settling = true;
    Errand *stuck = errands_settle(pipes->errands);
    pipes->settling = false;

    if (!stuck)
        return 0;
    return am_error_set_errno(error, EBUSY,
                              "process %s, or one that it gave its standard output to, keeps that pipe locked, as by "
                              "sleeping in splice(); end it with `amctl kill %s`",
                              pipe_of(stuck)->process, pipe_of(stuck)->allowance->package);
}

const char *log_pipe_path(const LogPipe *pipe) {
    return pipe->path;
}

const char *log_pipe_backtrace(const LogPipe *pipe) {
    return pipe->transcript.backtrace;
}

int log_pipe_crash_signal(const LogPipe *pipe) {
    return pipe->transcript.crash_signal;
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
        .allowance = allowance_obtain(&pipes->allowances, package),
        .process = strdup(process),
        .path = name ? text_format("%s/%.*s", pipes->folder, NAME_MAX, name) : NULL,
        .fd = -1,
    };
    timer_init(&pipe->pause, clock_monotonic(), pipe_on_pause_over);
    if (!pipe->allowance || !pipe->process || !pipe->path)
        return NULL;
    pipe->transcript = (Transcript){.sink = pipes->sink, .package = pipe->allowance->package, .process = pipe->process};
    return AM_TAKE(pipe);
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

    if (pipe->allowance->n_lingering >= MAX_LINGERING)
        return am_error_set_errno(error, EDQUOT,
                                  "the output pipes of %d ended processes of %s are still locked, which is the limit; "
                                  "end the processes that hold them",
                                  MAX_LINGERING, package);

    /* The folder keeps others out. The mode lets the app open /dev/stderr. */
    if (pipe_make(pipe) < 0 || (pipe->fd = open(pipe->path, FIFO_FLAGS | O_CLOEXEC | O_NOFOLLOW)) < 0 ||
        fchmod(pipe->fd, 0622) < 0) {
        const int r = am_error_set_errno(error, errno, "cannot make a pipe for its output in %s: %m", pipes->folder);

        unlink(pipe->path);
        return r;
    }
    pipe->opened = true;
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
    if (pipe && (pipe->fd = openat(folder, name, O_PATH | O_CLOEXEC | O_NOFOLLOW)) >= 0)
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

    int r = errands_new(&pipes->errands);
    if (r < 0)
        return am_error_set_errno(error, r, "cannot set up the reading of apps' output: %m");
    AUTO_FD folder = log_folder_open(runtime_dir, PIPES_FOLDER, error);
    if (folder < 0)
        return folder;
    r = pipes->folder ? folder_list(folder, &listing) : -ENOMEM;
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
    /* A thread that is stuck keeps all this, for the moment that amsd has left. */
    if (pipes->errands && log_pipes_settle(pipes, NULL) < 0)
        return;
    while (pipes->lingering)
        pipe_destroy(pipes->lingering);
    assert(!pipes->allowances);
    errands_free(pipes->errands);
    free(pipes->folder);
    free(pipes);
}
