/* The provider manager's timing, on the rig. */

#include <signal.h>
#include <stdio.h>

#include "amsd/IProviderHolder.h"
#include "base/util.h"
#include "tests/unit/managers/rig.h"

#define HOST "org.host"

static void set_up(void) {
    rig_set_up();
    install(PACKAGE_XML(HOST, "", "<provider name='.P' authorities='p' exported='true'/>"));
}

TestSuite(launch, .init = set_up, .fini = rig_tear_down, .timeout = 120);

typedef struct Client {
    AmBinder *holder;
    Answer answer;
    int n_recalls;
} Client;

static void client_deinit(Client *client) {
    providers_release(rig.providers, client->holder);
    am_binder_unref(client->holder);
}

#define AUTO_CLIENT(name) __attribute__((cleanup(client_deinit))) Client name = {0}

static int on_recall(void *self, UNUSED AmError *error) {
    ((Client *)self)->n_recalls++;
    return 0;
}

static void on_acquired(void *userdata, UNUSED AmBinder *provider, const AmError *error) {
    Answer *answer = userdata;

    answer->count++;
    answer->result = error ? error->result : 0;
    snprintf(answer->message, sizeof(answer->message), "%s", am_error_message(error));
}

static int client_ask(Client *client) {
    client->holder = iprovider_holder_new(&(IProviderHolderOps){.recall = on_recall}, client);

    const ProviderRequest request = {
        .authority = "p", .holder = client->holder, .acquired = on_acquired, .userdata = &client->answer};
    const int r = providers_acquire(rig.providers, &rig_stranger, &request, NULL);
    rig_run();
    return r;
}

#define ASSERT_TOLD(client, cause) \
    cr_assert((client).answer.count == 1 && strstr((client).answer.message, cause), "%s", (client).answer.message)

Test(launch, c1_providers_are_published_before_the_applications_on_create) {
    AUTO_CLIENT(client);

    script.hang_at = CALLBACK_APPLICATION;
    client_ask(&client);
    ASSERT_TRACE("provider P, application");
    ASSERT_TOLD(client, "no error");
}

Test(launch, c2_publishing_gets_ten_seconds) {
    AUTO_CLIENT(client);

    script.hang_at = CALLBACK_PROVIDER;
    client_ask(&client);
    rig_advance(10 * AM_SEC - 1);
    cr_assert_eq(client.answer.count, 0);
    rig_advance(1);
    ASSERT_TOLD(client, "on_create of " HOST "/.P has not returned within 10 s");
    cr_assert_eq(rig.n_spawns, 1);
}

Test(launch, c2_a_client_waits_twenty_seconds_at_most) {
    AUTO_CLIENT(early);
    AUTO_CLIENT(late);

    rig.context.config.publish_timeout = AM_FOREVER;
    script.hang_at = CALLBACK_PROVIDER;
    client_ask(&early);
    rig_advance(20 * AM_SEC - 1);
    client_ask(&late);
    cr_assert_eq(early.answer.count, 0);
    rig_advance(1);
    ASSERT_TOLD(early, "was not published within 20 s");

    script.hang_at = CALLBACK_NONE;
    rig_run();
    ASSERT_TOLD(late, "no error");
}

Test(launch, c2_a_host_that_dies_while_launching_is_tried_three_more_times) {
    AUTO_CLIENT(first);
    AUTO_CLIENT(second);

    script.crash_at = CALLBACK_PROVIDER;
    client_ask(&first);
    ASSERT_TOLD(first, "in on_create of " HOST "/.P");
    cr_assert_eq(rig.n_spawns, 4);

    script = (Script){.hang_at = CALLBACK_PROVIDER};
    client_ask(&second);
    for (int i = 0; i < 3; i++)
        rig_signal(HOST, SIGKILL);
    script.hang_at = CALLBACK_NONE;
    rig_run();
    ASSERT_TOLD(second, "no error");
    cr_assert_eq(rig.n_spawns, 8);
}

Test(launch, a_holder_is_recalled_once_and_then_only_after_it_has_answered) {
    AUTO_CLIENT(client);

    client_ask(&client);
    rig_advance(AM_SEC - 1);
    cr_assert_eq(client.n_recalls, 0);
    rig_advance(60 * MINUTES);
    cr_assert(client.n_recalls == 1 && rig.clock.n_timers == 0 && rig_adj(HOST) == 0);

    providers_keep(rig.providers, client.holder);
    rig_advance(AM_SEC);
    cr_assert_eq(client.n_recalls, 2);
    providers_release(rig.providers, client.holder);
    rig_advance(20 * AM_SEC + 10 * MINUTES);
    cr_assert_null(fake_app_find(HOST));
}

Test(launch, a_request_that_meets_an_exiting_host_waits_for_its_successor) {
    AUTO_CLIENT(first);
    AUTO_CLIENT(second);

    client_ask(&first);
    providers_release(rig.providers, first.holder);
    script.hang_at = CALLBACK_TERMINATE;
    rig_advance(20 * AM_SEC + 10 * MINUTES);
    client_ask(&second);
    cr_assert_eq(second.answer.count, 0);

    script.hang_at = CALLBACK_NONE;
    rig_run();
    ASSERT_TOLD(second, "no error");
    cr_assert_eq(rig.n_spawns, 2);
}

Test(launch, a_client_that_dies_waiting_leaves_nothing_and_frees_its_quota) {
    AUTO_CLIENT(first);
    AUTO_CLIENT(refused);
    AUTO_CLIENT(next);

    rig.context.config.max_providers = 1;
    script.hang_at = CALLBACK_PROVIDER;
    cr_assert(client_ask(&first) == 0 && client_ask(&refused) == -EDQUOT);
    cr_assert(fake_transport_hang_up(first.holder));
    ASSERT_TOLD(first, "withdrawn");
    cr_assert_eq(client_ask(&next), 0);
}

Test(launch, a_restatement_starts_no_process_and_is_checked_anew) {
    AM_AUTO(AmBinder) holder = am_binder_new(NULL, NULL);

    install(PACKAGE_XML("org.shut", "", "<provider name='.P' authorities='shut'/>"));
    cr_assert_eq(providers_restate(rig.providers, &rig_stranger, "p", holder, NULL), -ESRCH);
    cr_assert_eq(providers_restate(rig.providers, &rig_stranger, "shut", holder, NULL), -EPERM);
    rig_run();
    cr_assert_eq(rig.n_spawns, 0);
}
