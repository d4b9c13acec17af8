#include "amsd/reexec.h"

#include <libapp/log.h>

#include "amsd/IDaemon.h"
#include "amsd/notifier.h"
#include "amsd/trial.h"
#include "base/collections.h"
#include "base/text.h"
#include "base/util.h"
#include "binder/hub.h"

typedef struct Asker {
    AmReply *reply;
    Receipt receipt;
    struct Asker *next;
} Asker;

struct Reexec {
    Context *context;
    const Handover *handover;
    ReexecPrepareFn prepare;
    void *userdata;
    Trial *trial;
    Asker *askers;
    bool forbidden;
};

Reexec *reexec_new(Context *context, const Handover *handover, ReexecPrepareFn prepare, void *userdata) {
    Reexec *reexec = malloc(sizeof(*reexec));

    if (reexec)
        *reexec = (Reexec){.context = context, .handover = handover, .prepare = prepare, .userdata = userdata};
    return reexec;
}

static void reexec_fail(Reexec *reexec, const AmError *cause) {
    trial_free(AM_TAKE(reexec->trial));
    for (Asker *asker; (asker = reexec->askers);) {
        reexec->askers = asker->next;
        (void)am_reply_fail(asker->reply, cause);
        free(asker);
    }
}

static int explain_stop(AmError *error) {
    return am_error_set_errno(error, ESHUTDOWN, "amsd is stopping");
}

void reexec_forbid(Reexec *reexec) {
    AM_AUTO_ERROR(cause);

    explain_stop(&cause);
    reexec->forbidden = true;
    reexec_fail(reexec, &cause);
}

void reexec_free(Reexec *reexec) {
    if (!reexec)
        return;
    reexec_forbid(reexec);
    free(reexec);
}

static void reexec_run(const Reexec *reexec, AmError *error) {
    if (reexec->prepare(reexec->userdata, error) < 0)
        return;
    am_log(AM_LOG_INFO, "executing %s", reexec->handover->program);
    notify_reloading();
    for (const Asker *asker = reexec->askers; asker; asker = asker->next)
        receipt_issue(&asker->receipt, 0);

    handover_exec(reexec->handover, hub_socket(), error);
    notify_reload_failed();
}

static void reexec_on_trial(void *userdata, const AmError *verdict) {
    Reexec *reexec = userdata;
    AM_AUTO_ERROR(error);

    if (verdict)
        am_error_copy(&error, verdict);
    else
        reexec_run(reexec, &error);

    am_error_prefix(&error, error.result, "amsd carries on as it is");
    am_log(AM_LOG_WARNING, "%s", am_error_message(&error));
    reexec_fail(reexec, &error);
}

static int reexec_request(void *self, const RequestId *id, char **ret, AmError *error) {
    const Caller caller = caller_current();
    Reexec *reexec = self;
    Receipt receipt;

    int r = caller_require_admin(&caller, "have amsd execute itself again", error);
    if (r >= 0)
        r = receipt_open(&receipt, reexec->context->receipts, &caller, id, error);
    if (r < 0)
        return r;
    if (receipt.issued)
        return text_replace(ret, PACKAGE_VERSION);
    if (reexec->forbidden)
        return explain_stop(error);

    if (!reexec->trial)
        r = trial_new(reexec->handover, reexec->context->config.attach_timeout, reexec_on_trial, reexec, &reexec->trial,
                      error);
    if (r < 0)
        return am_error_prefix(error, r, "amsd carries on as it is");

    Asker *asker = calloc(1, sizeof(*asker));
    if (!asker || !(asker->reply = am_binder_defer_reply())) {
        free(asker);
        if (!reexec->askers)
            trial_free(AM_TAKE(reexec->trial));
        return -ENOMEM;
    }
    asker->receipt = receipt;
    LL_PREPEND(reexec->askers, asker);
    return 0;
}

AmBinder *reexec_new_binder(Reexec *reexec) {
    static const IDaemonOps ops = {.reexec = reexec_request};

    return idaemon_new(&ops, reexec);
}
