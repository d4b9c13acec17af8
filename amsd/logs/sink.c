#include "amsd/logs/sink.h"

#include <fcntl.h>
#include <inttypes.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/logs/file.h"
#include "amsd/logs/journal.h"
#include "amsd/logs/own.h"
#include "amsd/package/folder.h"
#include "base/fd.h"
#include "base/log.h"
#include "base/text.h"
#include "base/util.h"

/* Lines are written once there are this many bytes. */
#define BATCH_SIZE 8192
#define INNER_FOLDER "packages"

struct LogSink {
    const Config *config;
    Journal *journal;
    char *parent; /* of the folder */
    int folder;
    bool file_failing;
    bool stderr_is_watched; /* by a person, as far as amsd can tell */
    int terminal;           /* standard error once more, if it is one, so that it can be non-blocking */
    uint64_t n_not_copied;
    size_t batch_length;
    char batch[BATCH_SIZE + LOG_MAX_STORED_LINE];
};

_Static_assert(BATCH_SIZE + LOG_MAX_STORED_LINE <= CONFIG_LEAST_LOG_KIB * 1024 / 2, "a batch must fit in a file");

int log_folder_open(const char *parent, const char *name, AmError *error) {
    AUTO_FD parent_fd = open(parent, O_PATH | O_DIRECTORY | O_CLOEXEC);

    if (parent_fd < 0 || (mkdirat(parent_fd, name, 0700) < 0 && errno != EEXIST))
        return am_error_set_errno(error, errno, "cannot make the folder %s/%s: %m", parent, name);
    AUTO_FD fd = folder_open(parent_fd, name);
    if (fd < 0)
        return am_error_set_errno(error, fd, "cannot use %s/%s: %s", parent, name, folder_describe_failure(fd));
    if (fchmod(fd, 0700) < 0)
        return am_error_set_errno(error, errno, "cannot close %s/%s to others: %m", parent, name);
    return fd_take(&fd);
}

/* An instance under a root of its own keeps to that root, unless it is told otherwise. */
static void sink_open_journal(LogSink *sink, const Instance *instance) {
    const Config *config = sink->config;
    const bool asked = config->use_journal == CHOICE_YES || *config->journal_socket;
    const char *path = *config->journal_socket ? config->journal_socket : JOURNAL_SYSTEM_SOCKET;

    if (config->use_journal == CHOICE_NO || (!asked && instance->kind == INSTANCE_ROOT))
        return;
    const int r = journal_new(path, &sink->journal);
    if (r < 0)
        am_log(asked ? AM_LOG_WARNING : AM_LOG_DEBUG, "there is no journal at %s: %s; what apps print goes to %s/logs",
               path, strerror(-r), instance->state_dir);
}

/* The inner folder and its files are open to all, and the outer one to none. So the way in is a descriptor of the
 * inner, which amsd gives to administrators, whatever their uid. */
static int sink_open_folder(LogSink *sink, AmError *error) {
    const char *name = sink->journal ? "recent-logs" : "logs";
    AUTO_FD outer = log_folder_open(sink->parent, name, error);

    if (outer < 0)
        return outer;
    int folder = folder_create(outer, INNER_FOLDER, 0755);
    if (folder == -EEXIST)
        folder = folder_open(outer, INNER_FOLDER);
    if (folder < 0)
        return am_error_set_errno(error, folder, "cannot use %s/%s/" INNER_FOLDER ": %s", sink->parent, name,
                                  folder_describe_failure(folder));
    fd_close(&sink->folder);
    sink->folder = folder;
    return 0;
}

int log_sink_new(const Config *config, const Instance *instance, LogSink **ret, AmError *error) {
    /* Not zeroed, so that the batch takes no memory until an app prints. */
    LogSink *sink = malloc(sizeof(*sink));
    const bool terminal = isatty(STDERR_FILENO);

    if (!sink)
        return am_error_set_errno(error, ENOMEM, "%m");
    memset(sink, 0, offsetof(LogSink, batch));
    sink->config = config;
    sink->folder = -1;
    sink->stderr_is_watched = terminal || getenv("AMS_COPY_LOGS");
    sink->terminal = terminal ? fd_reopen(STDERR_FILENO, O_WRONLY | O_NOCTTY | O_NONBLOCK) : -1;
    sink_open_journal(sink, instance);
    own_log_set_journal(sink->journal);

    /* What the journal keeps need not wear the disk a second time. */
    sink->parent = strdup(sink->journal ? instance->runtime_dir : instance->state_dir);
    const int r = sink->parent ? sink_open_folder(sink, error) : am_error_set_errno(error, ENOMEM, "%m");
    if (r < 0) {
        log_sink_free(sink);
        return r;
    }
    *ret = sink;
    return 0;
}

void log_sink_free(LogSink *sink) {
    if (!sink)
        return;
    own_log_set_journal(NULL);
    journal_free(sink->journal);
    fd_close(&sink->terminal);
    fd_close(&sink->folder);
    free(sink->parent);
    free(sink);
}

int log_sink_folder(const LogSink *sink) {
    return sink->folder;
}

/* A pipe or a socket that polls writable takes PIPE_BUF bytes without a wait. */
static bool sink_print(const LogSink *sink, const char *text) {
    struct pollfd room = {.fd = sink->terminal >= 0 ? sink->terminal : STDERR_FILENO, .events = POLLOUT};

    for (size_t left = strlen(text); left > 0;) {
        const ssize_t written = poll(&room, 1, 0) > 0 ? write(room.fd, text, MIN(left, PIPE_BUF)) : -1;

        if (written <= 0)
            return false;
        text += written;
        left -= (size_t)written;
    }
    return true;
}

static void sink_copy(LogSink *sink, const LogLine *line) {
    AM_AUTO(char) message = text_escape(line->message);
    AM_AUTO(char) text =
        message ? text_format("%s[%d]: %s%s\n", line->process, line->pid, log_priority_label(line->priority), message)
                : NULL;

    if (sink->n_not_copied > 0) {
        char notice[96];

        snprintf(notice, sizeof(notice), "\namsd: %" PRIu64 " line%s not shown; see `amctl logs`\n", sink->n_not_copied,
                 text_plural(sink->n_not_copied));
        if (sink_print(sink, notice))
            sink->n_not_copied = 0;
    }
    if (sink->n_not_copied > 0 || !text || !sink_print(sink, text))
        sink->n_not_copied++;
}

void log_sink_write(LogSink *sink, const LogLine *line) {
    const Choice copy = sink->config->copy_logs_to_stderr;

    if (sink->journal)
        journal_write(sink->journal, line);
    if (copy == CHOICE_YES || (copy == CHOICE_AUTO && sink->stderr_is_watched))
        sink_copy(sink, line);

    sink->batch_length += log_line_format(line, sink->batch + sink->batch_length);
    if (sink->batch_length >= BATCH_SIZE)
        log_sink_flush(sink, line->package);
}

void log_sink_flush(LogSink *sink, const char *package) {
    /* Beside a journal the files are in memory. */
    const uint64_t kib = sink->journal ? CONFIG_LEAST_LOG_KIB : sink->config->log_kib;

    if (sink->batch_length == 0)
        return;
    int r = log_file_append(sink->folder, package, sink->batch, sink->batch_length, kib * 1024);
    if (r == -ENOENT && sink_open_folder(sink, NULL) >= 0)
        r = log_file_append(sink->folder, package, sink->batch, sink->batch_length, kib * 1024);
    if (r < 0 && !sink->file_failing)
        am_log(AM_LOG_WARNING, "cannot write the log of %s: %s", package, strerror(-r));
    sink->file_failing = r < 0;
    sink->batch_length = 0;
}

void log_sink_remove(const LogSink *sink, const char *package) {
    log_file_remove(sink->folder, package);
}
