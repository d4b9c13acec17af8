#pragma once

/* The app processes. There is at most one for each process name, and a successor starts only after the exit. */

#include "amsd/core/caller.h"
#include "amsd/process/process.h"

typedef struct Health Health;
typedef struct Tracing Tracing;

/* What a component manager hears about all processes. Every callback is optional. */
typedef struct ProcessListener {
    /* Work that is submitted here runs before the Application's on_create. */
    void (*attaching)(struct ProcessListener *listener, Process *process);
    /* Nothing of `package` is to come up again by itself: drop what waits for it, with `cause`. With NULL, amsd is
     * stopping, and processes still get their work. */
    void (*stopping)(struct ProcessListener *listener, const char *package, const AmError *cause);
    /* A package has been installed, replaced by this version, or changed by an administrator. */
    void (*installed)(struct ProcessListener *listener, Package *package);
    /* A request has lifted the package's force-stop. This comes from inside that request. */
    void (*revived)(struct ProcessListener *listener, Package *package);
    struct ProcessListener *prev, *next;
} ProcessListener;

/* The fields are this folder's. */
struct ProcessManager {
    Context *context;
    Spawner *spawner;
    int64_t last_sequence;
    Process *by_sequence, *by_name, *by_pid;
    Health *health;
    Tracing *tracing;
    Debugging *debuggings;
    Process *idle; /* the longest idle first */
    size_t n_idle;
    Timer idle_timer;
    ProcessListener *listeners;
    bool stopping;
    bool rebooted;
    AmRunFn on_stopped;
    void *stopped_userdata;
};

/* Adopts the processes that an earlier amsd left. */
int process_manager_new(Context *context, Spawner *spawner, ProcessManager **ret, AmError *error);
/* After the component managers. It leaves the processes running, for the next amsd. */
void process_manager_free(ProcessManager *manager);
AM_DEFINE_CLEANUP(ProcessManager, process_manager_free);

void process_manager_add_listener(ProcessManager *manager, ProcessListener *listener);
void process_manager_remove_listener(ProcessManager *manager, ProcessListener *listener);

/* The process that hosts `component`, in whatever state, started if there is none. -EHOSTDOWN if it is marked bad and
 * `by_admin` does not lift that, -ESHUTDOWN while amsd stops; any other failure may pass. */
int process_manager_obtain(ProcessManager *manager, const Component *component, bool by_admin, Process **ret,
                           AmError *error);
/* The same for the package's main process, whatever it hosts. */
int process_manager_obtain_main(ProcessManager *manager, Package *package, Process **ret, AmError *error);
/* These give NULL where there is none. */
Process *process_manager_find(const ProcessManager *manager, const char *name);
Process *process_manager_find_caller(const ProcessManager *manager, const Caller *caller);
/* The record of a process that has just connected. Not from inside another function of a manager. */
const Process *process_manager_identify(ProcessManager *manager, pid_t pid, uid_t uid);

/* Ends the package's processes, and all that would start them again. */
void process_manager_force_stop(ProcessManager *manager, Package *package);
/* Ends the package's process of that name, or with NULL all of them, after a change that `cause` puts into words. */
void process_manager_supersede(ProcessManager *manager, const Package *package, const char *name, ExitReason reason,
                               const char *cause);
/* Ends the package's processes, and drops all that waits for them. `deed` follows "the package was". */
void process_manager_stop_package(ProcessManager *manager, const Package *package, const char *deed);
/* Kills those of the package's processes that are expendable. What is sticky in them comes back. */
void process_manager_kill_background(ProcessManager *manager, const Package *package);
/* Whether any of the package's processes is persistent, or in use by something in the foreground. */
bool process_manager_package_is_active(const ProcessManager *manager, const Package *package);
size_t process_manager_count(const ProcessManager *manager);
/* Whether any process has outlived an earlier amsd. */
bool process_manager_has_adopted(const ProcessManager *manager);
/* Whether any of those has yet to attach to this one. */
bool process_manager_has_detached(const ProcessManager *manager);
/* Whether the last amsd's processes went down with the machine. */
bool process_manager_follows_reboot(const ProcessManager *manager);
/* Memory is short: ends the half of the idle processes that has been idle longest, and asks all others to trim. */
void process_manager_relieve_memory(ProcessManager *manager);
/* After the configuration has changed. */
void process_manager_reconfigure(ProcessManager *manager);
void process_manager_on_package(ProcessManager *manager, PackageEvent event, Package *package);
/* Stops everything in order, and calls `on_stopped` when no process is left. A second call kills what is. */
void process_manager_stop(ProcessManager *manager, AmRunFn on_stopped, void *userdata);

/* IActivityManager and IProcessControl. */
AmBinder *process_manager_new_app_binder(ProcessManager *manager);
AmBinder *process_manager_new_control_binder(ProcessManager *manager);

/* ---- For process.c ---- */

void process_manager_tell_attaching(ProcessManager *manager, Process *process);
void process_manager_note_death(ProcessManager *manager, Process *process, ExitStatus status);
/* Takes the process out of the tables that it is in. */
void process_manager_forget(ProcessManager *manager, Process *process);
void process_manager_check_stopped(ProcessManager *manager);
