#include "amsd/logs/logs.h"

#include <fcntl.h>

#include "amsd/ILogs.h"
#include "amsd/core/caller.h"
#include "amsd/logs/errand.h"
#include "base/collections.h"
#include "base/fd.h"
#include "base/util.h"

/* One that has asked for the folder gets it when what apps had printed by then is in the files. */
struct LogReader {
    Logs *logs;
    AmReply *reply;
    int folder;
    uint64_t deadline;
    Timer timer;
    LogReader *prev, *next;
};

static void reader_answer(LogReader *reader) {
    (void)ilogs_open_folder_reply(reader->reply, reader->folder);
    DL_DELETE(reader->logs->readers, reader);
    timer_stop(&reader->timer);
    fd_close(&reader->folder);
    free(reader);
}

static void reader_on_timer(Timer *timer) {
    LogReader *reader = CONTAINER_OF(timer, LogReader, timer);

    if (log_pipes_are_busy(reader->logs->pipes) && am_now() < reader->deadline)
        timer_start(timer, AM_MSEC);
    else
        reader_answer(reader);
}

/* False if there is no memory for it. */
static bool reader_wait(Logs *logs, int folder) {
    LogReader *reader = malloc(sizeof(*reader));
    AmReply *reply = reader ? am_binder_defer_reply() : NULL;

    if (!reply) {
        free(reader);
        return false;
    }
    *reader = (LogReader){.logs = logs, .reply = reply, .folder = folder, .deadline = am_after(ERRAND_PATIENCE)};
    timer_init(&reader->timer, clock_monotonic(), reader_on_timer);
    timer_start(&reader->timer, AM_MSEC);
    DL_APPEND(logs->readers, reader);
    return true;
}

int logs_init(Logs *logs, const Config *config, const Instance *instance, AmError *error) {
    const int r = log_sink_new(config, instance, &logs->sink, error);

    return r < 0 ? r : log_pipes_new(config, instance->runtime_dir, logs->sink, &logs->pipes, error);
}

void logs_deinit(Logs *logs) {
    while (logs->readers)
        reader_answer(logs->readers);
    log_pipes_free(AM_TAKE(logs->pipes));
    log_sink_free(AM_TAKE(logs->sink));
}

static int open_folder(void *self, int *ret, AmError *error) {
    const Caller caller = caller_current();
    Logs *logs = self;

    const int r = caller_require_admin(&caller, "read logs", error);
    if (r < 0)
        return r;
    const int fd = openat(log_sink_folder(logs->sink), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return am_error_set_errno(error, errno, "cannot open the folder of the logs: %m");
    if (!log_pipes_are_busy(logs->pipes) || !reader_wait(logs, fd))
        *ret = fd;
    return 0;
}

AmBinder *logs_new_binder(Logs *logs) {
    static const ILogsOps ops = {.open_folder = open_folder};

    return ilogs_new(&ops, logs);
}
