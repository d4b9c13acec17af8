#pragma once

/* All that the process manager asks of the operating system. A process is named by its start sequence, which the
 * spawner ties to a pidfd, so nothing that is said of one process can touch another that has its pid. */

#include "amsd/package/package.h"
#include <libapp/error.h>

typedef struct Spawner Spawner;

typedef enum ExitKind {
    EXIT_KIND_UNKNOWN, /* the process was not amsd's to wait for */
    EXIT_KIND_STATUS,
    EXIT_KIND_SIGNAL,
} ExitKind;

typedef struct ExitStatus {
    ExitKind kind;
    int value;
    const char *backtrace; /* of a crash or a hang, a frame to a line; else NULL */
} ExitStatus;

typedef struct SpawnRequest {
    int64_t sequence;
    const Package *package;
    const char *process_name;
    uid_t uid;
    bool isolated;
    const char *wrapper; /* the command under which it runs, a word to a line; or NULL */
} SpawnRequest;

/* None of these is called from inside a function of the spawner, other than `flush`. */
typedef struct SpawnerListener {
    /* `birth` tells the process from every other that had or will have its pid. NULL if it cannot be known. */
    void (*forked)(void *userdata, int64_t sequence, pid_t pid, const char *birth);
    /* The process cannot become an app. `exited` follows, whether or not there was a process. */
    void (*failed)(void *userdata, int64_t sequence, const AmError *cause);
    void (*exited)(void *userdata, int64_t sequence, ExitStatus status);
} SpawnerListener;

struct Spawner {
    int (*spawn)(Spawner *spawner, const SpawnRequest *request, AmError *error);
    /* Takes over a process that an earlier amsd started. -ESRCH if it is gone, -ESTALE if its boot is. */
    int (*adopt)(Spawner *spawner, int64_t sequence, pid_t pid, const char *birth);
    void (*kill)(Spawner *spawner, int64_t sequence);
    /* The same, once it has the main thread's stack for the exit's backtrace, or has waited briefly for it. */
    void (*kill_hung)(Spawner *spawner, int64_t sequence);
    void (*set_adj)(Spawner *spawner, int64_t sequence, int adj);
    /* Reports, now, every fork that has happened. */
    void (*flush)(Spawner *spawner);

    const SpawnerListener *listener;
    void *userdata;
};
