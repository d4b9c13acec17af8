/* Runs an errand for each line of its input. Its own errands speak amsd's protocol with numbers of the test's choice.
 * They return once amsd has handled them. */

#include <fcntl.h>
#include <stdio.h>

#include "amsd/IActiveServices.h"
#include "amsd/IActivityManager.h"
#include "amsd/IBroadcasts.h"
#include "amsd/IEventSource.h"
#include "amsd/IInspector.h"
#include "amsd/ILogs.h"
#include "amsd/IPackageManager.h"
#include "amsd/IProcessControl.h"
#include "amsd/IProviders.h"
#include "amsd/IServiceManager.h"
#include "app/daemon-link.h"
#include "base/fd.h"
#include "base/util.h"
#include "binder/hub.h"
#include "tests/integration/isolation/resident/errand.h"

/* More than any of amsd's interfaces has. */
#define LAST_CODE 40

static int64_t number(const char *word) {
    return strtoll(word, NULL, 10);
}

/* amsd takes a process's calls in order. */
static int await_handled(int result, AmError *error) {
    return result < 0 ? result : DAEMON_CALL(SLOT_ACTIVITY_MANAGER, error, am_binder_ping, 0);
}

static int attach(Errand *errand, AmError *error) {
    AM_AUTO(AmBinder) thread = am_binder_new(NULL, NULL);

    return await_handled(DAEMON_CALL(SLOT_ACTIVITY_MANAGER, error, iactivity_manager_attach_application,
                                     number(errand->words[0]), thread),
                         error);
}

static int fail(Errand *errand, AmError *error) {
    return await_handled(DAEMON_CALL(SLOT_ACTIVITY_MANAGER, error, iactivity_manager_fail_application,
                                     number(errand->words[0]), "forged"),
                         error);
}

/* FIRST LAST */
static int finish_work(Errand *errand, AmError *error) {
    int r = 0;

    for (int64_t id = number(errand->words[0]); r >= 0 && id <= number(errand->words[1]); id++)
        r = DAEMON_CALL(SLOT_ACTIVITY_MANAGER, error, iactivity_manager_finish_work, id, &(WorkResult){0});
    return await_handled(r, error);
}

static int finish_delivery(Errand *errand, AmError *error) {
    return await_handled(DAEMON_CALL(SLOT_BROADCASTS, error, ibroadcasts_finish_delivery, number(errand->words[0]),
                                     &(BroadcastResult){.data = "forged"}, NULL),
                         error);
}

/* SERVICE TOKEN */
static int stop_self(Errand *errand, AmError *error) {
    bool stopped = false;
    const int r = DAEMON_CALL(SLOT_ACTIVE_SERVICES, error, iactive_services_stop_self, errand->words[0],
                              number(errand->words[1]), AM_ANY_START_ID, &stopped);

    return r < 0 ? r : errand_answer(errand, "%d", stopped);
}

/* SERVICE TOKEN: claims to run the service, with a binder of its own. */
static int restate(Errand *errand, AmError *error) {
    AM_AUTO(AmBinder) binder = errand_new_binder();
    AM_AUTO(AmIntent) intent = NULL;

    const int r = am_intent_new_for(errand->words[0], &intent, error);
    PublishedBinder published = {.intent = intent, .binder = binder, .bound = true};
    const ServiceSnapshot snapshot = {.token = number(errand->words[1]),
                                      .name = (char *)errand->words[0],
                                      .published = {.items = (PublishedBinder *[]){&published}, .count = 1}};

    return r < 0 ? r
                 : await_handled(DAEMON_CALL(SLOT_ACTIVE_SERVICES, error, iactive_services_restate_service, &snapshot),
                                 error);
}

static int remove_name(Errand *errand, AmError *error) {
    return DAEMON_CALL(SLOT_SERVICE_MANAGER, error, iservice_manager_remove_service, errand->words[0]);
}

/* URI: asks, as only the provider's host may, whether root has access. */
static int check_access(Errand *errand, AmError *error) {
    AM_AUTO(AmUri) uri = am_uri_parse(errand->words[0]);
    AM_AUTO(AccessVerdict) verdict = NULL;

    return DAEMON_CALL(SLOT_PROVIDERS, error, iproviders_check_access, uri, false, 0, NULL, &verdict);
}

/* Changes the flags of one descriptor of the rights' epoch, and fails if the next has them too. */
static int spoil_epoch(UNUSED Errand *errand, AmError *error) {
    AUTO_FD first = -1;
    AUTO_FD second = -1;

    int r = DAEMON_CALL(SLOT_PROVIDERS, error, iproviders_open_rights_epoch, &first);
    if (r >= 0)
        r = fcntl(first, F_SETFL, O_APPEND) < 0
                ? -errno
                : DAEMON_CALL(SLOT_PROVIDERS, error, iproviders_open_rights_epoch, &second);
    return r >= 0 && (fcntl(second, F_GETFL) & O_APPEND) ? -EBADFD : r;
}

/* Answers with those of an administrator's requests that were not refused. */
static int administer(Errand *errand, AmError *error) {
    AM_AUTO_CLEAR(ProcessInfoArray) processes = {0};
    AM_AUTO_CLEAR(ExitInfoArray) exits = {0};
    AM_AUTO_CLEAR(LifecycleEventArray) events = {0};
    AM_AUTO_CLEAR(ComponentStatusArray) records = {0};
    AUTO_FD logs = -1;
    const struct {
        const char *name;
        int result;
    } tries[] = {
        {" ps", DAEMON_CALL(SLOT_PROCESS_CONTROL, error, iprocess_control_list_processes, &processes)},
        {" exits", DAEMON_CALL(SLOT_PROCESS_CONTROL, error, iprocess_control_list_exits, NULL, &exits)},
        {" events", DAEMON_CALL(SLOT_EVENT_SOURCE, error, ievent_source_watch_events, NULL, &events)},
        {" dump", DAEMON_CALL(SLOT_INSPECTOR, error, iinspector_list_records, &records)},
        {" logs", DAEMON_CALL(SLOT_LOGS, error, ilogs_open_folder, &logs)},
        {" uninstall", DAEMON_CALL_ONCE(SLOT_PACKAGE_MANAGER, error, ipackage_manager_uninstall, "org.test.absent")},
    };
    char *end = stpcpy(errand->answer, "allowed:");

    for (size_t i = 0; i < ARRAY_SIZE(tries); i++)
        if (tries[i].result != -EPERM)
            end = stpcpy(end, tries[i].name);
    return 0;
}

/* Calls each code of each slot for no interface, and answers with the calls that got as far as that mistake. */
static int knock(Errand *errand, AmError *error) {
    char *end = stpcpy(errand->answer, "open:");

    for (uint32_t slot = 0; slot < HUB_SLOTS; slot++) {
        size_t n_open = 0;

        for (uint32_t code = AM_FIRST_CALL_CODE; code <= LAST_CODE; code++) {
            AM_AUTO(AmBinder) object = NULL;
            AM_AUTO(AmParcel) request = NULL;
            AM_AUTO_ERROR(refusal);

            int r = daemon_link_get((DaemonSlot)slot, &object, error);
            if (r >= 0)
                r = am_binder_prepare(object, "nothing", &request, error);
            if (r < 0)
                return r;
            r = am_binder_call(object, code, request, NULL, &refusal);
            n_open += r != -ESTALE && !strstr(am_error_message(&refusal), "an isolated process may not");
        }
        if (n_open > 0)
            end += sprintf(end, " %zu in slot %u", n_open, slot);
    }
    return 0;
}

const ErrandKind own_errands[] = {
    {"attach", attach},
    {"fail", fail},
    {"finish-work", finish_work},
    {"finish-delivery", finish_delivery},
    {"stop-self", stop_self},
    {"restate", restate},
    {"check-access", check_access},
    {"spoil-epoch", spoil_epoch},
    {"administer", administer},
    {"remove", remove_name},
    {"knock", knock},
    {0},
};

int main(void) {
    char line[1024];

    setvbuf(stdout, NULL, _IOLBF, 0);
    while (fgets(line, sizeof(line), stdin)) {
        Errand errand = {.fd = -1};

        line[strcspn(line, "\n")] = '\0';
        errand_run(line, &errand);
        puts(errand.answer);
    }
    return 0;
}
