#include "amsd/grants/epoch.h"

#include <fcntl.h>
#include <libapp/clock.h>
#include <libapp/log.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"

int epoch_init(Epoch *epoch, const char *runtime_dir, AmError *error) {
    AM_AUTO(char) path = text_format("%s/rights-epoch", runtime_dir);

    /* An earlier amsd of this boot has advanced less often than once a microsecond. */
    *epoch = (Epoch){.value = (int64_t)am_now(), .fd = -1};
    if (!path)
        return am_error_set_errno(error, ENOMEM, "%m");

    epoch->fd = open(path, O_WRONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    if (epoch->fd < 0)
        return am_error_set_errno(error, errno, "cannot open %s: %m", path);
    epoch_advance(epoch);
    return 0;
}

void epoch_deinit(Epoch *epoch) {
    fd_close(&epoch->fd);
}

/* An empty file needs no room on the disk, and has hosts ask about every call. */
void epoch_advance(Epoch *epoch) {
    epoch->value++;
    if (pwrite(epoch->fd, &epoch->value, sizeof(epoch->value), 0) != sizeof(epoch->value) &&
        ftruncate(epoch->fd, 0) < 0)
        am_log(AM_LOG_ERROR, "providers cannot be told that rights have changed: %m");
}

int epoch_open(const Epoch *epoch) {
    return fd_reopen(epoch->fd, O_RDONLY);
}
