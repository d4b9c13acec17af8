/* What libapp's runtime is to a real app: the main looper's queue, and the instances of the services. */

#include <signal.h>

#include "amsd/IApplicationThread.h"
#include "amsd/process/work.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/unit/managers/rig.h"

static int errand_add(FakeApp *app, const Errand *draft, const ComponentInfo *info, const AmIntent *intent) {
    Errand *errand = malloc(sizeof(*errand));

    RIG_CHECK(errand);
    RIG_CHECK(!app->errands || app->errands->prev->work < draft->work);
    *errand = *draft;
    errand->component = info ? strdup(info->name) : NULL;
    RIG_CHECK(am_intent_copy(intent, &errand->intent) >= 0);
    DL_APPEND(app->errands, errand);
    return 0;
}

static void errand_free(Errand *errand) {
    am_intent_free(errand->intent);
    free(errand->component);
    free(errand);
}
AM_DEFINE_CLEANUP(Errand, errand_free);

static Errand *app_take_errand(FakeApp *app) {
    Errand *errand = app->errands;

    DL_DELETE(app->errands, errand);
    return errand;
}

#define ERRAND(kind, ...) (&(const Errand){.callback = CALLBACK_##kind, .work = work, __VA_ARGS__})

static int bind_application(void *self, int64_t work, UNUSED const char *symbol, UNUSED AmError *error) {
    return errand_add(self, ERRAND(SET_UP), NULL, NULL);
}

static int start_application(void *self, int64_t work, UNUSED AmError *error) {
    return errand_add(self, ERRAND(APPLICATION), NULL, NULL);
}

static int terminate(void *self, int64_t work, UNUSED AmError *error) {
    return errand_add(self, ERRAND(TERMINATE), NULL, NULL);
}

static int trim_memory(void *self, int64_t work, int32_t level, UNUSED AmError *error) {
    return errand_add(self, ERRAND(TRIM, .number = level), NULL, NULL);
}

static int create_service(void *self, int64_t work, int64_t token, const ComponentInfo *info, UNUSED AmError *error) {
    return errand_add(self, ERRAND(CREATE, .token = token), info, NULL);
}

static int start_service(void *self, int64_t work, int64_t token, const AmIntent *intent, int32_t flags,
                         int32_t start_id, bool foreground, UNUSED AmError *error) {
    return errand_add(self, ERRAND(START, .token = token, .flags = flags, .number = start_id, .foreground = foreground),
                      NULL, intent);
}

static int bind_service(void *self, int64_t work, int64_t token, const AmIntent *intent, UNUSED AmError *error) {
    return errand_add(self, ERRAND(BIND, .token = token), NULL, intent);
}

static int rebind_service(void *self, int64_t work, int64_t token, const AmIntent *intent, UNUSED AmError *error) {
    return errand_add(self, ERRAND(REBIND, .token = token), NULL, intent);
}

static int unbind_service(void *self, int64_t work, int64_t token, const AmIntent *intent, UNUSED AmError *error) {
    return errand_add(self, ERRAND(UNBIND, .token = token), NULL, intent);
}

static int forget_binding(void *self, int64_t work, int64_t token, const AmIntent *intent, UNUSED AmError *error) {
    return errand_add(self, ERRAND(FORGET, .token = token), NULL, intent);
}

static int destroy_service(void *self, int64_t work, int64_t token, UNUSED AmError *error) {
    return errand_add(self, ERRAND(DESTROY, .token = token), NULL, NULL);
}

static int deliver_broadcast(void *self, int64_t work, const ComponentInfo *info, const BroadcastDelivery *delivery,
                             UNUSED AmError *error) {
    return errand_add(self, ERRAND(RECEIVE, .token = delivery->ticket, .repeat = delivery->repeat), info,
                      delivery->intent);
}

static int create_provider(void *self, int64_t work, const ComponentInfo *info, UNUSED AmError *error) {
    return errand_add(self, ERRAND(PROVIDER), info, NULL);
}

static void app_drop_thread(FakeApp *app) {
    while (app->errands)
        errand_free(app_take_errand(app));
    am_binder_unref(AM_TAKE(app->thread));
}

void fake_app_renew_thread(FakeApp *app) {
    static const IApplicationThreadOps ops = {
        .bind_application = bind_application,
        .start_application = start_application,
        .terminate = terminate,
        .trim_memory = trim_memory,
        .create_service = create_service,
        .start_service = start_service,
        .bind_service = bind_service,
        .rebind_service = rebind_service,
        .unbind_service = unbind_service,
        .forget_binding = forget_binding,
        .destroy_service = destroy_service,
        .deliver_broadcast = deliver_broadcast,
        .create_provider = create_provider,
    };

    app_drop_thread(app);
    app->thread = iapplication_thread_new(&ops, app);
    RIG_CHECK(app->thread);
}

static void service_remove(FakeApp *app, FakeService *service) {
    DL_DELETE(app->services, service);
    published_binder_array_clear(&service->state.published);
    free(service->state.name);
    free(service);
}

void fake_app_clear(FakeApp *app) {
    app_drop_thread(app);
    while (app->services)
        service_remove(app, app->services);
}

void fake_app_restate(FakeApp *app) {
    const Caller caller = fake_app_caller(app);
    FakeService *service, *next;

    DL_FOREACH_SAFE(app->services, service, next) {
        AM_AUTO_ERROR(error);

        if (service->failed)
            service_remove(app, service);
        else if (active_services_restate(rig.services, &caller, &service->state, &error) < 0)
            RIG_FAIL("%s", am_error_message(&error));
    }
}

FakeService *fake_app_find_service(const FakeApp *app, const char *name) {
    FakeService *service = app ? app->services : NULL;

    while (service && (service->failed || !text_equal(service->state.name, name)))
        service = service->next;
    return service;
}

PublishedBinder *fake_service_find_published(const FakeService *service, const AmIntent *intent) {
    for (size_t i = 0; i < service->state.published.count; i++)
        if (am_intent_equivalent(service->state.published.items[i]->intent, intent))
            return service->state.published.items[i];
    return NULL;
}

static FakeService *errand_service(const FakeApp *app, const Errand *errand) {
    FakeService *service;

    DL_SEARCH_SCALAR(app->services, service, state.token, errand->token);
    return service;
}

static bool errand_is_for_instance(const Errand *errand) {
    return errand->callback > CALLBACK_CREATE && errand->callback <= CALLBACK_DESTROY;
}

static void errand_check_instance(const FakeService *service, const Errand *errand) {
    const PublishedBinder *published = errand->intent ? fake_service_find_published(service, errand->intent) : NULL;

    RIG_CHECK(errand->callback != CALLBACK_START || errand->number > service->state.last_start_id);
    RIG_CHECK(errand->callback != CALLBACK_BIND || !published);
    RIG_CHECK(errand->callback != CALLBACK_REBIND || (published && !published->bound && published->wants_rebind));
    RIG_CHECK(errand->callback != CALLBACK_UNBIND || (published && published->bound));
    RIG_CHECK(errand->callback != CALLBACK_FORGET || (published && !published->bound));
    for (size_t i = 0; errand->callback == CALLBACK_DESTROY && i < service->state.published.count; i++)
        RIG_CHECK(!service->state.published.items[i]->bound);
}

static void errand_check(const FakeApp *app, const Errand *errand) {
    if (errand->callback == CALLBACK_CREATE || errand->callback == CALLBACK_RECEIVE)
        RIG_CHECK(app->started || !app->package->application_symbol);
    for (const FakeApp *any = fake_apps; any && errand->callback == CALLBACK_CREATE; any = any->next)
        RIG_CHECK(any->stage == FAKE_DEAD || !fake_app_find_service(any, errand->component));
    for (const FakeService *service = app->services; service; service = service->next)
        RIG_CHECK(errand->callback != CALLBACK_TERMINATE || service->failed);
}

static void errand_trace(const FakeApp *app, const Errand *errand, const char *component) {
    static const char *const words[] = {
        [CALLBACK_APPLICATION] = "application", [CALLBACK_TERMINATE] = "terminate",
        [CALLBACK_CREATE] = "create",           [CALLBACK_BIND] = "bind",
        [CALLBACK_REBIND] = "rebind",           [CALLBACK_UNBIND] = "unbind",
        [CALLBACK_DESTROY] = "destroy",         [CALLBACK_RECEIVE] = "receive",
        [CALLBACK_PROVIDER] = "provider",       [CALLBACK_FORGET] = "forget",
    };
    const char *name = component ? strrchr(component, '.') + 1 : NULL;
    const char *action = errand->intent ? am_intent_get_action(errand->intent) : NULL;

    if (errand->callback == CALLBACK_START)
        trace_add(&rig.trace, "start %s %d%s%s%s", name, errand->number, errand->intent ? "" : " null",
                  errand->flags & AM_START_FLAG_REDELIVERY ? " redelivery" : "",
                  errand->flags & AM_START_FLAG_RETRY ? " retry" : "");
    else if (errand->callback == CALLBACK_TRIM)
        trace_add(&rig.trace, "trim %s %d", app->name, errand->number);
    else if (name)
        trace_add(&rig.trace, "%s %s%s%s", words[errand->callback], name, action ? " " : "", action ?: "");
    else if (errand->callback == CALLBACK_TERMINATE || (errand->callback == CALLBACK_APPLICATION && !app->started))
        trace_add(&rig.trace, "%s", words[errand->callback]);
}

/* NULL while the app has no amsd to tell. */
static Process *app_process(const FakeApp *app) {
    const Caller caller = fake_app_caller(app);

    return app->stage == FAKE_ATTACHED ? process_manager_find_caller(rig.processes, &caller) : NULL;
}

static void app_begin(FakeApp *app, Errand *errand) {
    const FakeService *service = errand_is_for_instance(errand) ? errand_service(app, errand) : NULL;
    Process *process = app_process(app);

    errand->begun = true;
    RIG_CHECK(!process || work_begin(process, errand->work, NULL) >= 0);
    RIG_CHECK(service || !errand_is_for_instance(errand));
    if (service && service->failed)
        return;

    errand_check(app, errand);
    if (service)
        errand_check_instance(service, errand);
    errand_trace(app, errand, service ? service->state.name : errand->component);
    if (script.on_begin)
        script.on_begin(app, errand);
    if (errand->callback == script.crash_at)
        fake_app_die(app, SIGSEGV);
}

static AmBinder *service_publish(FakeService *service, const AmIntent *intent) {
    PublishedBinder *published = published_binder_new();

    RIG_CHECK(published && am_intent_copy(intent, &published->intent) >= 0);
    published->binder = script.null_binder ? NULL : am_binder_new(NULL, NULL);
    published->bound = true;
    RIG_CHECK(published_binder_array_append(&service->state.published, published) >= 0);
    return published->binder;
}

static void service_forget(PublishedBinderArray *all, PublishedBinder *published) {
    size_t n_kept = 0;

    for (size_t i = 0; i < all->count; i++)
        if (all->items[i] != published)
            all->items[n_kept++] = all->items[i];
    all->count = n_kept;
    published_binder_free(published);
}

static void service_return(FakeService *service, const Errand *errand, WorkResult *result) {
    PublishedBinder *published = errand->intent ? fake_service_find_published(service, errand->intent) : NULL;

    if (errand->callback == CALLBACK_START) {
        service->state.last_start_id = errand->number;
        service->state.foreground |= errand->foreground;
        result->value = service->state.start_mode = (int32_t)script.start_mode;
    } else if (errand->callback == CALLBACK_BIND) {
        result->binder = service_publish(service, errand->intent);
    } else if (errand->callback == CALLBACK_FORGET) {
        service_forget(&service->state.published, published);
    } else if (published) {
        published->bound = errand->callback == CALLBACK_REBIND;
        result->value = published->wants_rebind = !published->bound && script.wants_rebind;
    }
}

static void app_create_service(FakeApp *app, const Errand *errand, bool failed) {
    FakeService *service = malloc(sizeof(*service));

    RIG_CHECK(service && !errand_service(app, errand));
    *service = (FakeService){.state = {.token = errand->token, .name = strdup(errand->component)}, .failed = failed};
    DL_APPEND(app->services, service);
    app->n_created++;
}

static void app_return(FakeApp *app) {
    AM_AUTO(Errand) errand = app_take_errand(app);
    AM_AUTO(AmBinder) provider = errand->callback == CALLBACK_PROVIDER ? am_binder_new(NULL, NULL) : NULL;
    FakeService *service = errand_is_for_instance(errand) ? errand_service(app, errand) : NULL;
    Failure failure = {.result = -EIO, .message = (char *)"told to fail"};
    WorkResult result = {.failure = errand->callback == script.fail_at ? &failure : NULL, .binder = provider};

    if (errand->callback == CALLBACK_TERMINATE) {
        fake_app_die(app, 0);
        return;
    }

    if (script.on_return && !(service && service->failed))
        script.on_return(app, errand);
    if (errand->callback == CALLBACK_APPLICATION)
        app->started |= !result.failure;
    else if (errand->callback == CALLBACK_CREATE)
        app_create_service(app, errand, result.failure);
    else if (service && errand->callback == CALLBACK_DESTROY)
        service_remove(app, service);
    else if (service && !service->failed)
        service_return(service, errand, &result);

    Process *process = app_process(app);
    const Caller caller = fake_app_caller(app);
    if (process && errand->callback == CALLBACK_RECEIVE)
        broadcasts_finish_delivery(rig.broadcasts, &caller, errand->token, NULL, result.failure);
    RIG_CHECK(!process || work_finish(process, errand->work, &result, NULL) >= 0);
    if (errand->callback == script.crash_after)
        fake_app_die(app, SIGSEGV);
}

bool fake_app_work(FakeApp *app) {
    Errand *errand = app->errands;

    if (!errand || (errand->begun && errand->callback == script.hang_at))
        return false;
    if (errand->begun)
        app_return(app);
    else
        app_begin(app, errand);
    return true;
}
