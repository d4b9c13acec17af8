/* An app's main(): attaches to amsd, and does the work that amsd sends to the main looper.
 *
 * Each amsd that the app meets gets an Attachment, and an IApplicationThread, of its own. Work that an earlier one
 * left in the queue is dropped, so that what the app has restated stays true. */

#include <fcntl.h>
#include <unistd.h>

#include "amsd/IActivityManager.h"
#include "amsd/IApplicationThread.h"
#include "app/broadcast.h"
#include "app/crash.h"
#include "app/daemon-link.h"
#include "app/host.h"
#include "base/log.h"
#include "base/util.h"
#include "binder/trace.h"
#include "binder/uplink.h"
#include "protocol/failure.h"

typedef struct Attachment {
    AmBinder *manager;
} Attachment;

static int64_t start_sequence;
static const Attachment *current_attachment;
/* Once the application has failed, no component may be created in this process, which amsd is about to end. */
static bool application_failed;

static bool work_begin(const Attachment *attachment, int64_t work) {
    if (attachment != current_attachment || application_failed)
        return false;
    (void)iactivity_manager_begin_work(attachment->manager, work, NULL);
    return true;
}

/* `r` and `error` are the outcome of the package's code, which may have left `error` unset. */
static int work_finish(const Attachment *attachment, int64_t work, WorkResult result, int r, AmError *error) {
    Failure failure;

    if (r < 0) {
        if (!am_error_is_set(error))
            am_error_set_errno(error, r, "%m");
        failure = failure_from_error(error);
        result = (WorkResult){.failure = &failure};
    }

    r = iactivity_manager_finish_work(attachment->manager, work, &result, error);
    if (r < 0 && r != -EPIPE && !result.failure)
        return work_finish(attachment, work, result, r, error);
    /* A new amsd learns the outcome from what the app restates. */
    return r == -EPIPE ? 0 : r;
}

static int bind_application(void *self, int64_t work, const char *symbol, AmError *error) {
    if (!work_begin(self, work))
        return 0;

    const int r = application_bind(symbol, error);
    application_failed = r < 0;
    return work_finish(self, work, (WorkResult){0}, r, error);
}

static int start_application(void *self, int64_t work, AmError *error) {
    if (!work_begin(self, work))
        return 0;

    const int r = application_start(error);
    application_failed = r < 0;
    return work_finish(self, work, (WorkResult){0}, r, error);
}

static int terminate(void *self, int64_t work, UNUSED AmError *error) {
    if (work_begin(self, work))
        application_exit();
    return 0;
}

static int create_service(void *self, int64_t work, int64_t token, const ComponentInfo *info, AmError *error) {
    if (!work_begin(self, work))
        return 0;

    const int r = service_host_create(token, info, error);
    return work_finish(self, work, (WorkResult){.value = r}, r, error);
}

static int start_service(void *self, int64_t work, int64_t token, const AmIntent *intent, int32_t flags,
                         int32_t start_id, bool foreground, AmError *error) {
    if (!work_begin(self, work))
        return 0;

    const int r = service_host_start(token, intent, flags, start_id, foreground, error);
    return work_finish(self, work, (WorkResult){.value = r}, r, error);
}

static int bind_service(void *self, int64_t work, int64_t token, const AmIntent *intent, AmError *error) {
    AmBinder *binder = NULL;

    if (!work_begin(self, work))
        return 0;

    const int r = service_host_bind(token, intent, &binder, error);
    return work_finish(self, work, (WorkResult){.binder = binder}, r, error);
}

static int rebind_service(void *self, int64_t work, int64_t token, const AmIntent *intent, AmError *error) {
    if (!work_begin(self, work))
        return 0;
    service_host_rebind(token, intent);
    return work_finish(self, work, (WorkResult){0}, 0, error);
}

static int unbind_service(void *self, int64_t work, int64_t token, const AmIntent *intent, AmError *error) {
    if (!work_begin(self, work))
        return 0;
    return work_finish(self, work, (WorkResult){.value = service_host_unbind(token, intent)}, 0, error);
}

static int forget_binding(void *self, int64_t work, int64_t token, const AmIntent *intent, AmError *error) {
    if (!work_begin(self, work))
        return 0;
    service_host_forget(token, intent);
    return work_finish(self, work, (WorkResult){0}, 0, error);
}

static int destroy_service(void *self, int64_t work, int64_t token, AmError *error) {
    if (!work_begin(self, work))
        return 0;
    service_host_destroy(token);
    return work_finish(self, work, (WorkResult){0}, 0, error);
}

static int deliver_broadcast(void *self, int64_t work, const ComponentInfo *info, const BroadcastDelivery *delivery,
                             AmError *error) {
    AmBroadcast *broadcast = NULL;

    if (!work_begin(self, work))
        return 0;

    int r = receiver_host_deliver(info, delivery, &broadcast, error);
    if (r < 0)
        return work_finish(self, work, (WorkResult){0}, r, error);

    if (broadcast->async) {
        r = work_finish(self, work, (WorkResult){.value = true}, 0, error);
    } else {
        broadcast->ticket = 0;
        r = work_finish(self, work, (WorkResult){.broadcast = broadcast->result},
                        am_error_copy(error, &broadcast->failure), error);
    }
    broadcast_close(broadcast);
    return r;
}

static int create_provider(void *self, int64_t work, const ComponentInfo *info, AmError *error) {
    AmBinder *binder = NULL;

    if (!work_begin(self, work))
        return 0;

    const int r = provider_host_create(info, &binder, error);
    return work_finish(self, work, (WorkResult){.binder = binder}, r, error);
}

static int trim_memory(void *self, int64_t work, int32_t level, AmError *error) {
    if (!work_begin(self, work))
        return 0;
    application_trim_memory((AmTrimLevel)level);
    return work_finish(self, work, (WorkResult){0}, 0, error);
}

static int notify(void *self, int64_t work, ProcessNotice notice, const AmIntent *intent, AmError *error) {
    if (!work_begin(self, work))
        return 0;
    service_host_notify(notice, intent);
    return work_finish(self, work, (WorkResult){0}, 0, error);
}

static int create_activity(void *self, int64_t work, const ComponentInfo *info, const ActivityLaunch *launch,
                           AmError *error) {
    if (!work_begin(self, work))
        return 0;
    return work_finish(self, work, (WorkResult){0}, activity_host_create(info, launch, error), error);
}

static int move_activity(void *self, int64_t work, int64_t activity, ActivityStage stage, bool finishing,
                         AmError *error) {
    AmBundle *state = NULL;

    if (!work_begin(self, work))
        return 0;

    const int r = activity_host_move(activity, stage, finishing, &state);
    return work_finish(self, work, (WorkResult){.state = state}, r, error);
}

static int deliver_to_activity(void *self, int64_t work, int64_t activity, const ActivityDelivery *delivery,
                               AmError *error) {
    if (!work_begin(self, work))
        return 0;
    activity_host_deliver(activity, delivery);
    return work_finish(self, work, (WorkResult){0}, 0, error);
}

static const IApplicationThreadOps thread_ops = {
    .bind_application = bind_application,
    .start_application = start_application,
    .terminate = terminate,
    .create_service = create_service,
    .start_service = start_service,
    .bind_service = bind_service,
    .rebind_service = rebind_service,
    .unbind_service = unbind_service,
    .forget_binding = forget_binding,
    .destroy_service = destroy_service,
    .deliver_broadcast = deliver_broadcast,
    .create_provider = create_provider,
    .trim_memory = trim_memory,
    .notify = notify,
    .create_activity = create_activity,
    .move_activity = move_activity,
    .deliver_to_activity = deliver_to_activity,
};

static void attachment_free(void *userdata) {
    Attachment *attachment = userdata;

    if (current_attachment == attachment)
        current_attachment = NULL;
    am_binder_unref(attachment->manager);
    free(attachment);
}

/* Where amsd is gone again this does nothing, since the link calls on_reconnected() once more. */
static int attach(AmError *error) {
    AM_AUTO(AmBinder) manager = daemon_link_peek(SLOT_ACTIVITY_MANAGER);

    if (!manager || (current_attachment && current_attachment->manager == manager))
        return 0;

    Attachment *attachment = calloc(1, sizeof(*attachment));
    AM_AUTO(AmBinder) thread = attachment ? iapplication_thread_new(&thread_ops, attachment) : NULL;
    if (!thread || am_binder_serve_on(thread, am_looper_main()) < 0 ||
        am_binder_add_finalizer(thread, attachment_free, attachment) < 0) {
        free(attachment);
        return am_error_set_errno(error, ENOMEM, "%m");
    }
    attachment->manager = AM_TAKE(manager);
    current_attachment = attachment;

    service_host_restate();
    /* Once amsd has the activities, it takes the windows to be complete. */
    window_host_restate();
    activity_host_restate();
    const int r = iactivity_manager_attach_application(attachment->manager, start_sequence, thread, error);
    return r == -EPIPE ? 0 : r;
}

static void attach_again(UNUSED void *userdata) {
    AM_AUTO_ERROR(error);

    if (attach(&error) < 0)
        am_log(AM_LOG_ERROR, "cannot attach to the new amsd: %s", am_error_message(&error));
}

static void on_reconnected(void) {
    /* The amsd that would have ended the trace is gone. */
    trace_set_ring(NULL);
    if (am_looper_post(am_looper_main(), attach_again, NULL, NULL) < 0)
        am_log(AM_LOG_ERROR, "cannot attach to the new amsd: out of memory");
}

/* Not through the main looper, nor exit(): either may hang, and nobody is left to notice. Nor does anybody
 * make room in the pipe. */
static void on_abandoned(void) {
    (void)fcntl(STDERR_FILENO, F_SETFL, O_NONBLOCK | O_APPEND);
    am_log(AM_LOG_ERROR, "amsd has not come back; exiting");
    _exit(EXIT_FAILURE);
}

static int app_run(const AppLaunch *launch, AmError *error) {
    static Restater restater = {.reconnected = on_reconnected, .abandoned = on_abandoned};
    AM_AUTO(AmLooper) looper = NULL;
    AM_AUTO(AmBinder) manager = NULL;

    int r = uplink_set_package(launch->data_dir ? launch->package : NULL);
    if (r < 0)
        return am_error_set_errno(error, r, "%m");
    r = am_looper_prepare_main(&looper, error);
    if (r < 0)
        return r;

    uplink_lend_doorbell(looper);

    /* Before the library's constructors run, so that one that hangs cannot keep an abandoned process alive. */
    daemon_link_set_patience(launch->orphan_timeout, launch->orphan_timeout);
    daemon_link_add_restater(&restater);
    r = daemon_link_get(SLOT_ACTIVITY_MANAGER, &manager, error);
    if (r < 0)
        return r;

    r = application_load(launch, error);
    if (r < 0)
        return r;
    r = attach(error);
    if (r < 0)
        return r;

    return am_error_set_errno(error, am_looper_loop(looper), "its main looper failed: %m");
}

int libapp_private_app_main(const AppLaunch *launch) {
    AM_AUTO_ERROR(error);

    log_use_priorities();
    crash_handler_install();
    start_sequence = launch->sequence;
    app_run(launch, &error);

    AM_AUTO(AmBinder) manager = daemon_link_peek(SLOT_ACTIVITY_MANAGER);
    if (!manager || iactivity_manager_fail_application(manager, start_sequence, am_error_message(&error), NULL) < 0)
        am_log(AM_LOG_ERROR, "%s", am_error_message(&error));
    return EXIT_FAILURE;
}
