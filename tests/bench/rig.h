#pragma once

/* A Rig is a private amsd with its default configuration and some copies of the benchmark's package. libapp has one
 * daemon for each process, so a process has at most one rig. */

#include <libapp/connection.h>

#include "tests/bench/bench.h"
#include "tests/bench/step.h"
#include "tests/bench/usage.h"

typedef struct Rig {
    char root[256];
    pid_t daemon;
    uint64_t start_up_time; /* from the daemon's fork until it said that it is ready */
} Rig;

typedef struct Name {
    char text[64];
} Name;

/* "bench.pINDEX", and then `suffix`. */
Name package_name(size_t index, const char *suffix);
Name service_name(size_t index);

/* Installs packages 0 to `n_packages` - 1. It leaves this process's libapp unused, so agents may still be started. */
int rig_start(Rig *rig, const Bench *bench, size_t n_packages, AmError *error);
/* `name` is NULL where the manifest has one. */
int rig_install(const char *folder, const char *name, AmError *error);
/* The daemon and the zygote. */
int rig_add_to_cast(const Rig *rig, Cast *cast, AmError *error);
/* The child that the zygote keeps ready, which it makes shortly after a start. */
int rig_add_standby_to_cast(const Rig *rig, Cast *cast, AmError *error);
int rig_add_apps_to_cast(Cast *cast, AmError *error);

/* Kills the daemon, starts another, and waits until exactly the apps that were running have attached to it. The sample
 * has the time from the kill until then, and the new daemon's CPU time. */
int rig_restart(Rig *rig, Sample *sample, AmError *error);

/* A client's hold on the service of one package. A zeroed one has none. */
typedef struct Grip {
    AmConnection *connection;
    AmBinder *binder;
    pid_t pid;
} Grip;

/* Binds, and asks the service for its pid. */
int grip_take(Grip *grip, size_t package, AmError *error);
void grip_release(Grip *grip);

/* Ends the package's process, if it has one, as soon as nothing uses that. */
int app_end(size_t package, AmError *error);
/* Times grip_take() for a package that has no process, and then ends the new one. */
int app_bind_cold(const Rig *rig, size_t package, Sample *sample, AmError *error);
