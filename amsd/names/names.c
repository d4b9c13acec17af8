#include "amsd/names/names.h"

#include <unistd.h>

#include "amsd/core/quota.h"
#include "amsd/process/status.h"
#include "base/text.h"
#include "base/util.h"

typedef struct Name {
    Names *names;
    char *text;
    char *permission;
    pid_t pid;
    uid_t uid;
    char *package;
    AmBinder *binder;
    bool own; /* amsd's */
    AmDeathLink *binder_death;
    AmDeathLink *claimant_death;
    ProcessUse use; /* an app that offers a name is serving, and not idle */
    Charge charge;
    UT_hash_handle hh;
} Name;

typedef struct NameWaiter {
    Names *names;
    char *text;
    uid_t uid;
    char *package;
    Standing standing;
    AmReply *reply;
    NameAnswerFn answer;
    AmDeathLink *death;
    Timer timer;
    Charge charge;
    struct NameWaiter *prev, *next;
} NameWaiter;

struct Names {
    Context *context;
    ProcessManager *processes;
    Name *by_text;
    NameWaiter *waiters;
    Quota name_quota, waiter_quota;
    uint64_t restate_end;
};

static void name_free(Name *name) {
    if (HASH_ADDED(hh, name)) {
        event_log_emit(name->names->context->events, "name", name->text, "removed", name->pid, NULL);
        HASH_DEL(name->names->by_text, name);
    }
    process_use_end(&name->use);
    charge_release(&name->charge);
    am_death_link_free(name->claimant_death);
    am_death_link_free(name->binder_death);
    am_binder_unref(name->binder);
    free(name->package);
    free(name->permission);
    free(name->text);
    free(name);
}
AM_DEFINE_CLEANUP(Name, name_free);

static void name_on_death(void *userdata, UNUSED AmBinder *binder) {
    name_free(userdata);
}

static void name_on_process_death(ProcessUse *use, UNUSED const Process *process) {
    name_free(CONTAINER_OF(use, Name, use));
}

/* A name whose object has died is as good as gone, though the notice may still be queued. */
static Name *name_find(const Names *names, const char *text) {
    Name *name;

    HASH_FIND_STR(names->by_text, text, name);
    if (!name || am_binder_is_alive(name->binder))
        return name;
    name_free(name);
    return NULL;
}

/* A connection can outlive its process, whose pid another user's may then get. */
static bool name_is_from(const Name *name, const Caller *caller) {
    return name->pid == caller->pid && name->uid == caller->uid;
}

static int name_check_access(const Name *name, const Caller *caller, AmError *error) {
    const bool is_owner = text_equal(caller->package, name->package) && caller->uid == name->uid;

    if (!name->permission || is_owner ||
        caller_has_permission(caller, name->names->context->registry, name->permission))
        return 0;
    return am_error_set(error, AM_EX_SECURITY, "the name %s needs the permission %s", name->text, name->permission);
}

static void waiter_free(NameWaiter *waiter) {
    DL_DELETE(waiter->names->waiters, waiter);
    timer_stop(&waiter->timer);
    charge_release(&waiter->charge);
    am_death_link_free(waiter->death);
    am_reply_free(waiter->reply);
    free(waiter->package);
    free(waiter->text);
    free(waiter);
}
AM_DEFINE_CLEANUP(NameWaiter, waiter_free);

/* With NULL, the time is up. */
static void waiter_answer(NameWaiter *waiter, const Name *name) {
    const Caller caller = {.uid = waiter->uid, .package = waiter->package, .standing = waiter->standing};
    AM_AUTO_ERROR(refusal);

    if (name && name_check_access(name, &caller, &refusal) < 0)
        (void)am_reply_fail(AM_TAKE(waiter->reply), &refusal);
    else
        waiter->answer(AM_TAKE(waiter->reply), waiter->text, name ? name->binder : NULL);
    waiter_free(waiter);
}

static void waiter_on_timer(Timer *timer) {
    waiter_answer(CONTAINER_OF(timer, NameWaiter, timer), NULL);
}

static void waiter_on_death(void *userdata, UNUSED AmBinder *binder) {
    waiter_free(userdata);
}

static int name_new(Names *names, const Caller *caller, const char *text, AmBinder *binder, const char *permission,
                    AmBinder *claimant, Name **ret, AmError *error) {
    AM_AUTO(Name) name = malloc(sizeof(*name));

    if (!name)
        return -ENOMEM;
    *name = (Name){.names = names, .pid = caller->pid, .uid = caller->uid, .binder = am_binder_ref(binder)};
    if (text_replace(&name->text, text) < 0 || text_replace(&name->permission, permission) < 0 ||
        text_replace(&name->package, caller->package) < 0)
        return -ENOMEM;

    int r = am_binder_link_to_death(binder, am_looper_current(), name_on_death, name, NULL, &name->binder_death);
    if (r >= 0)
        r = am_binder_link_to_death(claimant, am_looper_current(), name_on_death, name, NULL, &name->claimant_death);
    if (r == -EPIPE)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the binder for %s is dead", text);
    if (r >= 0)
        *ret = AM_TAKE(name);
    return r;
}

int names_publish(Names *names, const char *text, AmBinder *binder) {
    AM_AUTO(Name) name = malloc(sizeof(*name));

    if (!name)
        return -ENOMEM;
    *name = (Name){.names = names, .text = strdup(text), .pid = getpid(), .binder = am_binder_ref(binder), .own = true};
    if (name->text)
        HASH_ADD_STR(names->by_text, text, name);
    if (!HASH_ADDED(hh, name))
        return -ENOMEM;
    name = NULL;
    return 0;
}

int names_add(Names *names, const Caller *caller, const char *text, AmBinder *binder, const char *permission,
              AmBinder *claimant, AmError *error) {
    static const ProcessUseOps use_ops = {.rank = USE_RANK_OTHER, .died = name_on_process_death};
    AM_AUTO(Name) name = NULL;
    NameWaiter *waiter, *next;

    int r = name_new(names, caller, text, binder, permission, claimant, &name, error);
    if (r < 0)
        return r;

    Name *earlier = name_find(names, text);
    if (earlier && !name_is_from(earlier, caller))
        return am_error_set_errno(error, EEXIST, "pid %d has added the name %s already", earlier->pid, text);
    if (earlier)
        name_free(earlier);
    r = quota_charge(&names->name_quota, &name->charge, caller, names->context->config.max_names, "names", error);
    if (r < 0)
        return r;
    HASH_ADD_STR(names->by_text, text, name);
    if (!HASH_ADDED(hh, name))
        return -ENOMEM;

    Process *process = process_manager_find_caller(names->processes, caller);
    if (process)
        process_use_begin(&name->use, &use_ops, process, ADJ_SERVICE);
    event_log_emit(names->context->events, "name", text, "added", caller->pid, NULL);
    DL_FOREACH_SAFE(names->waiters, waiter, next)
        if (text_equal(waiter->text, text))
            waiter_answer(waiter, name);
    name = NULL;
    return 0;
}

int names_remove(Names *names, const Caller *caller, const char *text, AmError *error) {
    Name *name = name_find(names, text);

    if (name && !name_is_from(name, caller))
        return am_error_set(error, AM_EX_SECURITY, "the name %s is another process's", text);
    if (name)
        name_free(name);
    return 0;
}

int names_get(Names *names, const Caller *caller, const char *text, AmBinder **ret, AmError *error) {
    const Name *name = name_find(names, text);

    const int r = name ? name_check_access(name, caller, error) : -ENOENT;
    if (r >= 0)
        *ret = am_binder_ref(name->binder);
    return r;
}

int names_wait(Names *names, const Caller *caller, const char *text, uint64_t timeout, AmBinder *token,
               NameAnswerFn answer, AmError *error) {
    AM_AUTO(NameWaiter) waiter = malloc(sizeof(*waiter));
    if (!waiter)
        return -ENOMEM;
    *waiter = (NameWaiter){.names = names, .uid = caller->uid, .standing = caller->standing, .answer = answer};
    timer_init(&waiter->timer, names->context->clock, waiter_on_timer);
    DL_APPEND(names->waiters, waiter);
    if (text_replace(&waiter->text, text) < 0 || text_replace(&waiter->package, caller->package) < 0)
        return -ENOMEM;

    int r =
        quota_charge(&names->waiter_quota, &waiter->charge, caller, names->context->config.max_names, "names", error);
    if (r >= 0 && token)
        r = am_binder_link_to_death(token, am_looper_current(), waiter_on_death, waiter, NULL, &waiter->death);
    if (r < 0)
        return r;
    waiter->reply = am_binder_defer_reply();
    if (!waiter->reply)
        return -ENOMEM;

    timer_start(&waiter->timer, timeout);
    waiter = NULL;
    return 0;
}

void names_await_owners(Names *names) {
    const uint64_t now = clock_now(names->context->clock);

    names->restate_end = now + MIN(names->context->config.restate_timeout, AM_FOREVER - now);
}

uint64_t names_restate_time_left(const Names *names) {
    const uint64_t now = clock_now(names->context->clock);

    return names->restate_end > now ? names->restate_end - now : 0;
}

static int name_compare(const Name *a, const Name *b) {
    return strcmp(a->text, b->text);
}

int names_list_accessible(Names *names, const Caller *caller, AmStringArray *ret) {
    HASH_SORT(names->by_text, name_compare);
    for (const Name *name = names->by_text; name; name = name->hh.next) {
        if (!am_binder_is_alive(name->binder) || name_check_access(name, caller, NULL) < 0)
            continue;

        char *text = strdup(name->text);
        if (!text || am_string_array_append(ret, text) < 0)
            return -ENOMEM;
    }
    return 0;
}

int names_list(const Names *names, ComponentStatusArray *statuses) {
    for (const Name *name = names->by_text; name; name = name->hh.next)
        if (!name->own && !status_append(statuses, "name", name->text, "added", name->pid))
            return -ENOMEM;
    return 0;
}

Names *names_new(Context *context, ProcessManager *processes) {
    Names *names = malloc(sizeof(*names));

    if (names)
        *names = (Names){.context = context, .processes = processes};
    return names;
}

void names_free(Names *names) {
    if (!names)
        return;
    while (names->waiters)
        waiter_free(names->waiters);
    while (names->by_text)
        name_free(names->by_text);
    free(names);
}
