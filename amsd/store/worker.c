#include "amsd/store/worker.h"

#include <sys/eventfd.h>

#include "base/fd.h"
#include "base/util.h"

static void worker_on_ready(void *userdata, UNUSED int fd, UNUSED AmWatchEvents events) {
    worker_finish(userdata);
}

int worker_attach(Worker *worker, AmLooper *looper, AmError *error) {
    AUTO_FD fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    const int r = fd < 0 ? -errno : am_watch_new(looper, fd, AM_WATCH_READ, worker_on_ready, worker, &worker->watch);

    if (r < 0)
        return am_error_set_errno(error, r, "cannot set up the work on the disk: %m");
    worker->event_fd = fd_take(&fd);
    return 0;
}

void worker_detach(Worker *worker) {
    assert(!worker->busy);
    if (!worker->watch)
        return;
    am_watch_free(AM_TAKE(worker->watch));
    fd_close(&worker->event_fd);
}

static void *worker_main(void *userdata) {
    const Worker *worker = userdata;

    worker->work(worker->userdata);
    eventfd_write(worker->event_fd, 1);
    return NULL;
}

void worker_run(Worker *worker, AmRunFn work, AmRunFn done, void *userdata) {
    assert(!worker->busy);
    if (!worker->watch) {
        work(userdata);
        done(userdata);
        return;
    }

    worker->busy = true;
    worker->work = work;
    worker->done = done;
    worker->userdata = userdata;
    /* The thread inherits the daemon's mask, so it takes no signal. With no thread to be had, slow is better than
     * never. */
    worker->has_thread = pthread_create(&worker->thread, NULL, worker_main, worker) == 0;
    if (!worker->has_thread)
        worker_main(worker);
}

bool worker_finish(Worker *worker) {
    eventfd_t count;

    if (!worker->busy)
        return false;
    if (worker->has_thread)
        pthread_join(worker->thread, NULL);
    eventfd_read(worker->event_fd, &count);
    worker->busy = false;
    worker->done(worker->userdata);
    return true;
}
