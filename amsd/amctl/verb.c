#include "amsd/amctl/verb.h"

#include "base/text.h"

const Verb *const verbs[] = {
    &verb_new,
    &verb_install,
    &verb_uninstall,
    &verb_list,
    &verb_check,
    &verb_resolve,
    &verb_enable,
    &verb_disable,
    &verb_grant,
    &verb_revoke,
    &verb_permissions,
    &verb_start_service,
    &verb_stop_service,
    &verb_start,
    &verb_back,
    &verb_tasks,
    &verb_call,
    &verb_ping,
    &verb_broadcast,
    &verb_content,
    &verb_ps,
    &verb_top,
    &verb_why,
    &verb_dump,
    &verb_exits,
    &verb_kill,
    &verb_force_stop,
    &verb_logs,
    &verb_events,
    &verb_trace,
    &verb_debug,
    &verb_wait,
    &verb_daemon_reexec,
    NULL,
};

const Verb *verb_find(const char *name) {
    for (const Verb *const *verb = verbs; *verb; verb++)
        if (text_equal((*verb)->name, name) || text_equal((*verb)->alias, name))
            return *verb;
    return NULL;
}
