#include "amsd/logs/logs.h"

#include <fcntl.h>

#include "amsd/ILogs.h"
#include "amsd/core/caller.h"

int logs_init(Logs *logs, const Config *config, const Instance *instance, AmError *error) {
    const int r = log_sink_new(config, instance, &logs->sink, error);

    return r < 0 ? r : log_pipes_new(config, instance->runtime_dir, logs->sink, &logs->pipes, error);
}

void logs_deinit(Logs *logs) {
    log_pipes_free(AM_TAKE(logs->pipes));
    log_sink_free(AM_TAKE(logs->sink));
}

static int open_folder(void *self, int *ret, AmError *error) {
    const Caller caller = caller_current();
    const Logs *logs = self;

    const int r = caller_require_admin(&caller, "read logs", error);
    if (r < 0)
        return r;
    const int fd = openat(log_sink_folder(logs->sink), ".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return am_error_set_errno(error, errno, "cannot open the folder of the logs: %m");
    *ret = fd;
    return 0;
}

AmBinder *logs_new_binder(Logs *logs) {
    static const ILogsOps ops = {.open_folder = open_folder};

    return ilogs_new(&ops, logs);
}
