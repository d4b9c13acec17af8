#include "amsd/process/notice.h"

#include <libapp/log.h>

#include "amsd/IApplicationThread.h"
#include "amsd/process/work.h"
#include "base/text.h"
#include "base/util.h"

typedef struct Notice {
    Work work;
    ProcessNotice kind;
    AmIntent *intent;
    Charge charge;
} Notice;

static int notice_transmit(Work *work, AmBinder *thread, AmError *error) {
    const Notice *notice = CONTAINER_OF(work, Notice, work);

    return iapplication_thread_notify(thread, work->id, notice->kind, notice->intent, error);
}

static void notice_done(Work *work, UNUSED Process *process, UNUSED const WorkResult *result) {
    Notice *notice = CONTAINER_OF(work, Notice, work);

    charge_release(&notice->charge);
    am_intent_free(notice->intent);
    free(notice);
}

void notice_send(ProcessManager *manager, const char *package, ProcessNotice kind, const AmIntent *intent,
                 const char *callback, const Charge *payer) {
    static const WorkOps ops = {.send = notice_transmit, .done = notice_done};

    for (Process *process = manager->by_sequence; process; process = process->by_sequence.next) {
        if (!text_equal(process->package->name, package) || process->isolated || process->state == PROCESS_STARTING ||
            process_is_leaving(process))
            continue;

        Notice *notice = malloc(sizeof(*notice));
        if (!notice || am_intent_copy(intent, &notice->intent) < 0) {
            am_log(AM_LOG_ERROR, "out of memory: process %s misses an %s", process->name, callback);
            free(notice);
            continue;
        }
        notice->kind = kind;
        charge_follow(&notice->charge, payer, payer->amount);
        work_submit(&notice->work, &ops, process, callback, NULL, manager->context->config.service_timeout);
    }
}
