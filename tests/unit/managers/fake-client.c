#include "amsd/IServiceConnection.h"
#include "base/util.h"
#include "protocol/failure.h"
#include "tests/unit/managers/rig.h"

FakeBinding *fake_bindings;

static int binding_hear(FakeBinding *binding, const char *word, bool answered, AmBinder *binder) {
    RIG_CHECK(!binding->died);
    trace_add(&binding->heard, "%s", word);
    am_binder_unref(binding->binder);
    binding->binder = am_binder_ref(binder);
    binding->answered = answered;
    return 0;
}

static int on_connected(void *self, UNUSED const char *name, AmBinder *service, UNUSED AmError *error) {
    FakeBinding *binding = self;

    RIG_CHECK(!binding->answered);
    return binding_hear(binding, service ? "connected" : "null", true, service);
}

static int on_disconnected(void *self, UNUSED const char *name, UNUSED AmError *error) {
    FakeBinding *binding = self;

    RIG_CHECK(binding->answered);
    return binding_hear(binding, "disconnected", false, NULL);
}

static int on_failed(void *self, UNUSED const char *name, const Failure *failure, UNUSED AmError *error) {
    FakeBinding *binding = self;

    RIG_CHECK(!binding->answered);
    failure_to_error(failure, &binding->error);
    return binding_hear(binding, "failed", false, NULL);
}

static int on_died(void *self, UNUSED const char *name, const Failure *failure, UNUSED AmError *error) {
    FakeBinding *binding = self;

    failure_to_error(failure, &binding->error);
    binding_hear(binding, "died", false, NULL);
    binding->died = true;
    return 0;
}

static void binding_free(FakeBinding *binding) {
    DL_DELETE(fake_bindings, binding);
    am_binder_unref(binding->endpoint);
    am_binder_unref(binding->binder);
    am_intent_free(binding->intent);
    am_error_clear(&binding->error);
    free(binding);
}
AM_DEFINE_CLEANUP(FakeBinding, binding_free);

static int binding_request(FakeBinding *binding, AmError *error) {
    return active_services_bind(rig.services, &binding->caller, binding->intent, binding->flags, binding->endpoint,
                                error);
}

FakeBinding *fake_bind(const Caller *caller, const AmIntent *intent, AmBindFlags flags, AmError *error) {
    static const IServiceConnectionOps ops = {
        .connected = on_connected, .disconnected = on_disconnected, .failed = on_failed, .died = on_died};
    AM_AUTO(FakeBinding) binding = malloc(sizeof(*binding));

    RIG_CHECK(binding);
    *binding = (FakeBinding){.caller = *caller, .flags = flags, .endpoint = iservice_connection_new(&ops, binding)};
    DL_APPEND(fake_bindings, binding);
    RIG_CHECK(binding->endpoint && am_intent_copy(intent, &binding->intent) >= 0);
    DL_SEARCH_SCALAR(fake_apps, binding->client, pid, caller->pid);
    return binding_request(binding, error) < 0 ? NULL : AM_TAKE(binding);
}

void fake_unbind(FakeBinding *binding) {
    active_services_unbind(rig.services, binding->endpoint);
    binding_free(binding);
}

bool fake_binding_step(FakeBinding *binding) {
    if (binding->orphaned) {
        fake_transport_hang_up(binding->endpoint);
        binding_free(binding);
        return true;
    }
    if (!binding->forgotten)
        return false;
    binding->forgotten = false;
    binding->died = binding_request(binding, &binding->error) < 0;
    return true;
}

void fake_bindings_orphan(const FakeApp *client) {
    for (FakeBinding *binding = fake_bindings; binding; binding = binding->next)
        if (binding->client == client) {
            binding->client = NULL;
            binding->orphaned = true;
        }
}

void fake_bindings_forget(void) {
    for (FakeBinding *binding = fake_bindings; binding; binding = binding->next) {
        binding->forgotten = !binding->died;
        binding->answered = false;
    }
}
