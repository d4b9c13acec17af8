/* What `amctl why` says in each state. */

#include <signal.h>
#include <stdio.h>

#include "amsd/process/status.h"
#include "tests/unit/managers/rig.h"

#define STARTED "It has been started, and is kept up until it stops itself or is stopped.\n"
#define STAYS_DOWN "It stays down until it is started, or bound with auto-create.\n"
#define ITS_PROCESS "Its process " APP " (pid 1000) "

RIG_SUITE(why);

/* A sentence to a line. */
static char *explain_s(void) {
    const Inspector inspector = {.processes = rig.processes, .services = rig.services, .residents = rig.residents};
    const Component *component =
        package_find_component(registry_find_package(registry, APP), COMPONENT_SERVICE, APP ".S");
    AM_AUTO_CLEAR(ComponentStatusArray) statuses = {0};
    char *text = NULL;
    size_t size = 0;

    cr_assert_eq(active_services_list(rig.services, &statuses), 0);
    Explanation explanation = {.status = status_find(&statuses, 0, "service", S)
                                             ?: status_append(&statuses, "service", S, "down", 0)};
    cr_assert_eq(inspector_explain(&inspector, component, &explanation), 0);

    FILE *out = open_memstream(&text, &size);
    for (size_t i = 0; i < explanation.reasons.count; i++)
        fprintf(out, "%s\n", explanation.reasons.items[i]);
    fclose(out);
    am_string_array_clear(&explanation.reasons);
    return text;
}

#define ASSERT_WHY(wanted)                                           \
    do {                                                             \
        AM_AUTO(char) said_ = explain_s();                           \
        cr_assert(strcmp(said_, wanted) == 0, "it says\n%s", said_); \
    } while (0)

Test(why, it_follows_a_start_from_the_request_to_the_idle_process) {
    ASSERT_WHY(STAYS_DOWN);
    rig_request_start(&rig_admin, S, NULL, NULL);
    ASSERT_WHY(STARTED "It has 1 start to finish.\nIts process " APP " has yet to be forked.\n");
    fake_app_step(fake_app_find(APP));
    ASSERT_WHY(STARTED "It has 1 start to finish.\n" ITS_PROCESS "has yet to load its library and attach.\n");
    script.hang_at = CALLBACK_CREATE;
    rig_run();
    ASSERT_WHY(STARTED "It has 1 start to finish.\n" ITS_PROCESS "is busy in on_create of " S ".\n");
    script.hang_at = CALLBACK_NONE;
    rig_run();
    ASSERT_WHY(STARTED ITS_PROCESS "runs with the priority \"service\" (adj 500).\n");
    rig_stop(S);
    rig_advance(MINUTES);
    ASSERT_WHY(STAYS_DOWN ITS_PROCESS "is idle, and is ended in 9 min unless something needs it.\n");
}

Test(why, it_names_the_clients_and_the_next_attempt) {
    rig_bind(S, AM_BIND_AUTO_CREATE);
    rig_set_foreground(APP, S, true);
    FakeBinding *own = rig_bind_from(APP, S, 0);
    ASSERT_WHY("It is a foreground service.\n"
               "A program that is no app (pid 10) is bound to it, which keeps it alive.\n"
               "The process " APP
               " (pid 1000) is bound to it without auto-create, which does not keep it alive.\n" ITS_PROCESS
               "runs with the priority \"visible\" (adj 100).\n");

    rig_unbind(own);
    rig_signal(APP, SIGSEGV);
    ASSERT_WHY("A program that is no app (pid 10) is bound to it, and waits for it.\n"
               "It went down because process " APP " crashed with signal 11 (SIGSEGV).\n"
               "It is tried again in 1 s, or at once when it is started, or bound with auto-create.\n");
}

Test(why, it_remembers_why_a_service_was_given_up) {
    script.fail_at = CALLBACK_CREATE;
    rig_start(S);
    rig_advance(24 * 60 * MINUTES);
    ASSERT_WHY("It went down because " S " has failed 16 times in a row: on_create of " S
               " failed: told to fail.\n" STAYS_DOWN);

    script.never_attach = true;
    rig_start(S);
    rig_advance(MINUTES);
    ASSERT_WHY("It went down because process " APP " did not attach within 10 s.\n" STAYS_DOWN);
}

Test(why, it_gives_the_bad_mark_once_with_the_way_out) {
    script.crash_at = CALLBACK_BIND;
    rig_bind(S, AM_BIND_AUTO_CREATE);
    rig_advance(24 * 60 * MINUTES);
    ASSERT_WHY("It is not tried again: process " APP " is marked bad after 16 deaths in a row (the last: process " APP
               " crashed with signal 11 (SIGSEGV) in on_bind of " S "); start one of its components with amctl, or "
               "install " APP " again.\n");
}

Test(why, it_explains_the_moments_after_a_restart_of_amsd) {
    FakeBinding *binding = rig_bind(S, AM_BIND_AUTO_CREATE);

    rig_restart();
    fake_unbind(binding);
    fake_app_step(fake_app_find(APP));
    ASSERT_WHY(
        "amsd has just been restarted, and keeps it briefly for clients that have yet to bind again.\n" ITS_PROCESS
        "has outlived an earlier amsd, and has yet to attach to this one.\n");
}
