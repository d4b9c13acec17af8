#include "amsd/process/debugging.h"

#include "amsd/zygote/wire.h"
#include "base/text.h"
#include "base/util.h"
#include "binder/monitor.h"

struct Debugging {
    ProcessManager *manager;
    AmBinder *token;
    AmDeathLink *death;
    AmComponentName *component;
    char *process_name;
    char *wrapper;
    ProcessUse predecessor, use;
    AmBinder *held_thread;
    bool finishing;
    DebugStatus status;
    Debugging *prev, *next;
};

static void debugging_free(Debugging *debugging) {
    Process *process = debugging->use.process;

    if (process) {
        process->debugging = NULL;
        process_end(process, EXIT_REASON_USER_REQUEST, ECONNABORTED, "was ended, since its debugging is over");
    }
    process_use_end(&debugging->use);
    process_use_end(&debugging->predecessor);
    DL_DELETE(debugging->manager->debuggings, debugging);
    am_death_link_free(debugging->death);
    am_binder_unref(debugging->token);
    am_binder_unref(debugging->held_thread);
    am_component_name_free(debugging->component);
    free(debugging->status.ending);
    free(debugging->process_name);
    free(debugging->wrapper);
    free(debugging);
}
AM_DEFINE_CLEANUP(Debugging, debugging_free);

static void debugging_on_token_death(void *userdata, UNUSED AmBinder *token) {
    debugging_free(userdata);
}

static void debugging_set_ending(Debugging *debugging, const AmError *cause, bool failed) {
    debugging->finishing = true;
    debugging->status.failed = failed;
    (void)text_replace(&debugging->status.ending, am_error_message(cause));
}

static int component_require_enabled(const Registry *registry, const AmComponentName *name, const Component **ret,
                                     AmError *error) {
    for (ComponentKind kind = 0; kind < COMPONENT_KIND_COUNT; kind++)
        if (registry_find_component(registry, kind, name))
            return registry_require_component(registry, kind, name, ret, error);
    return registry_require_component(registry, COMPONENT_SERVICE, name, ret, error);
}

/* The package may have changed while the predecessor died. */
static int debugging_start_process(Debugging *debugging, AmError *error) {
    const Component *component = NULL;
    Process *process;

    int r = component_require_enabled(debugging->manager->context->registry, debugging->component, &component, error);
    if (r >= 0)
        r = process_manager_obtain(debugging->manager, component_target(component), true, &process, error);
    if (r >= 0 && !debugging->use.process)
        return am_error_set_errno(error, EAGAIN, "the package has just been replaced; try again");
    return r;
}

static void debugging_on_predecessor_death(ProcessUse *use, UNUSED const Process *process) {
    Debugging *debugging = CONTAINER_OF(use, Debugging, predecessor);
    AM_AUTO_ERROR(error);

    if (!debugging->use.process && !debugging->finishing && debugging_start_process(debugging, &error) < 0)
        debugging_set_ending(debugging, &error, true);
}

static void debugging_on_death(ProcessUse *use, const Process *process) {
    debugging_set_ending(CONTAINER_OF(use, Debugging, use), &process->exit.cause, process_exit_is_failure(process));
}

static int debugging_set_wrapper(Debugging *debugging, const AmStringArray *words, AmError *error) {
    for (size_t i = 0; i < words->count; i++) {
        if (i >= ZYGOTE_MAX_WRAPPER_WORDS || !*(words->items[0] ?: "") || !words->items[i] ||
            strstr(words->items[i], ZYGOTE_WRAPPER_SEPARATOR))
            return am_error_set_errno(error, EINVAL,
                                      "a wrapper is a program and its arguments: at most %d words, none "
                                      "with a newline",
                                      ZYGOTE_MAX_WRAPPER_WORDS);

        AM_AUTO(char) earlier = debugging->wrapper;
        debugging->wrapper =
            text_format("%s%s%s", earlier ?: "", earlier ? ZYGOTE_WRAPPER_SEPARATOR : "", words->items[i]);
        if (!debugging->wrapper)
            return -ENOMEM;
    }
    return 0;
}

static int debugging_check(const ProcessManager *manager, const Component *component, bool wrapped, AmError *error) {
    for (const Debugging *other = manager->debuggings; other; other = other->next)
        if (text_equal(other->process_name, component->process) && !other->status.ending)
            return am_error_set_errno(error, EBUSY, "process %s is being debugged already; end that first",
                                      component->process);
    if (wrapped && component->isolated)
        return am_error_set_errno(error, EPERM, "%s is isolated, which a wrapper cannot be; use a debugger",
                                  component->name);
    return 0;
}

int debugging_begin(ProcessManager *manager, AmBinder *token, const AmComponentName *name, const AmStringArray *wrapper,
                    AmError *error) {
    static const ProcessUseOps ops = {.rank = USE_RANK_OTHER, .died = debugging_on_predecessor_death};
    const Component *component = NULL;

    int r = component_require_enabled(manager->context->registry, name, &component, error);
    if (r < 0)
        return r;
    component = component_target(component);
    r = debugging_check(manager, component, wrapper->count > 0, error);
    if (r < 0)
        return r;

    AM_AUTO(Debugging) debugging = calloc(1, sizeof(*debugging));
    if (!debugging)
        return -ENOMEM;
    debugging->manager = manager;
    debugging->token = am_binder_ref(token);
    debugging->status.kind = (char *)component_kind_name(component->kind);
    DL_APPEND(manager->debuggings, debugging);

    r = text_replace(&debugging->process_name, component->process);
    if (r >= 0)
        r = am_component_name_parse(am_component_name_to_string(name), &debugging->component, error);
    if (r >= 0)
        r = debugging_set_wrapper(debugging, wrapper, error);
    if (r >= 0)
        r = am_binder_link_to_death(token, am_looper_current(), debugging_on_token_death, debugging, NULL,
                                    &debugging->death);

    Process *predecessor = process_manager_find(manager, component->process);
    if (r >= 0 && predecessor) {
        process_use_begin(&debugging->predecessor, &ops, predecessor, ADJ_NONE);
        process_manager_supersede(manager, component->package, component->process, EXIT_REASON_USER_REQUEST,
                                  "it is to be debugged");
    } else if (r >= 0) {
        r = debugging_start_process(debugging, error);
    }
    if (r >= 0)
        debugging = NULL;
    return r;
}

int debugging_require(const ProcessManager *manager, const AmBinder *token, Debugging **ret, AmError *error) {
    DL_SEARCH_SCALAR(manager->debuggings, *ret, token, token);
    return *ret ? 0 : am_error_set_errno(error, ESRCH, "amsd has been restarted, which ends the debugging");
}

const DebugStatus *debugging_status(const Debugging *debugging) {
    return &debugging->status;
}

int debugging_resume(Debugging *debugging, AmError *error) {
    AM_AUTO(AmBinder) thread = AM_TAKE(debugging->held_thread);

    return thread && debugging->use.process ? process_attach(debugging->use.process, thread, error) : 0;
}

void debugging_finish(Debugging *debugging) {
    AM_AUTO_ERROR(cause);

    if (debugging->use.process) {
        debugging->finishing = true;
        process_terminate(debugging->use.process, FAREWELL_DEBUGGED);
    } else if (!debugging->finishing) {
        am_error_set_errno(&cause, ECANCELED, "process %s was not started", debugging->process_name);
        debugging_set_ending(debugging, &cause, false);
    }
}

Debugging *debugging_find_waiting(const ProcessManager *manager, const char *name) {
    for (Debugging *debugging = manager->debuggings; debugging; debugging = debugging->next)
        if (!debugging->use.process && !debugging->finishing && text_equal(debugging->process_name, name))
            return debugging;
    return NULL;
}

const char *debugging_wrapper(const Debugging *debugging) {
    return debugging ? debugging->wrapper : NULL;
}

void debugging_claim(Debugging *debugging, Process *process) {
    static const ProcessUseOps ops = {.rank = USE_RANK_OTHER, .died = debugging_on_death};

    process->debugging = debugging;
    process_use_begin(&debugging->use, &ops, process, ADJ_SERVICE);
}

bool debugging_hold(Debugging *debugging, AmBinder *thread) {
    const Process *process = debugging->use.process;
    const bool first = debugging->status.pid == 0;

    debugging->status.pid = process->pid;
    if (first && !debugging->wrapper) {
        debugging->held_thread = am_binder_ref(thread);
        if (!process->isolated)
            (void)monitor_admit_debugger(thread);
    }
    return debugging->held_thread != NULL;
}

/* A wrapper may take long over its report at the exit. A debugger has left by then. */
bool process_is_debugged(const Process *process) {
    const Debugging *debugging = process ? process->debugging : NULL;

    return debugging && !process->manager->stopping && (!debugging->finishing || debugging->wrapper);
}

void debugging_end_all(ProcessManager *manager) {
    while (manager->debuggings)
        debugging_free(manager->debuggings);
}
