#pragma once

/* The spawner's parts: zygote-spawner.c answers the Spawner interface, zygote-link.c keeps a zygote and talks to it,
 * zygote-child.c follows a process from its request to its exit, zygote-strays.c ends what that leaves behind, and
 * zygote-filter.c says which system calls an isolated one may make. */

#include <libapp/looper.h>
#include <signal.h>

#include "amsd/core/clock.h"
#include "amsd/process/zygote-spawner.h"
#include "amsd/zygote/wire.h"
#include "base/collections.h"

typedef struct ZygoteSpawner ZygoteSpawner;

typedef struct Child {
    ZygoteSpawner *spawner;
    int64_t sequence;
    uid_t uid;       /* 0 if it is not known */
    LogPipe *output; /* an adopted child may have none */

    /* Until the fork. */
    ZygoteRequest *request;
    size_t request_size;
    int reserve; /* keeps a place in the descriptor table for the pidfd */
    uint8_t n_sends;
    bool sent; /* to the present zygote */
    bool doomed;

    pid_t pid;
    int pidfd;
    bool adopted;
    AmWatch *exit_watch;
    Timer hang_timer;

    bool exited;
    bool swept;
    bool unwanted; /* it was gone before it could be adopted, so nobody waits to hear of it */
    ExitStatus status;

    UT_hash_handle hh, by_pid;
    struct Child *prev, *next; /* among the unforked, or the exited */
} Child;

typedef struct ZygoteLink {
    pid_t pid;
    int pidfd;
    int socket;
    AmWatch *watch; /* NULL while there is no zygote */
    char *preload;
    bool retiring; /* it gets no more requests, and exits after the last */
    bool has_answered;
    uint64_t start_time;
    uint64_t restart_delay;
    Timer restart;
    Watchdog silence; /* while it owes an answer */
} ZygoteLink;

struct ZygoteSpawner {
    Spawner spawner;
    const Config *config;
    LogPipes *pipes;
    char *runtime_dir;
    uint64_t tag_seed;
    struct sock_fprog filter; /* from the first isolated process on */
    ZygoteLink link;
    Child *children;
    Child *living; /* by pid */
    Child *unforked;
    Child *exited;
    Timer report;
    int adj_floor;
};

/* ---- zygote-link.c ---- */

void zygote_link_init(ZygoteSpawner *spawner);
/* Does nothing if there is a zygote. */
int zygote_link_start(ZygoteSpawner *spawner, AmError *error);
void zygote_link_stop(ZygoteSpawner *spawner);
/* Has the zygote replaced if the list of libraries has changed. */
void zygote_link_reconfigure(ZygoteSpawner *spawner);
/* A zygote that a signal has stopped would report no exits. */
void zygote_link_continue(const ZygoteSpawner *spawner);
void zygote_link_send(ZygoteSpawner *spawner);
void zygote_link_receive(ZygoteSpawner *spawner);

/* ---- zygote-child.c ---- */

Child *zygote_child_new(ZygoteSpawner *spawner, int64_t sequence);
void zygote_child_free(Child *child);
AM_DEFINE_CLEANUP(Child, zygote_child_free);
Child *zygote_child_find(const ZygoteSpawner *spawner, int64_t sequence);
Child *zygote_child_find_living(const ZygoteSpawner *spawner, pid_t pid);

int zygote_child_reserve(Child *child);
int zygote_child_set_pid(Child *child, pid_t pid);
void zygote_child_forked(Child *child, pid_t pid, const char *birth, int *pidfd);
void zygote_child_fail(const Child *child, int errnum, const char *text);
void zygote_child_kill(Child *child);
void zygote_child_kill_hung(Child *child);
/* For a child that has no zygote to report its exit. */
int zygote_child_watch_exit(Child *child);
/* Whether it was amsd's own child and had ended. */
bool zygote_child_reap(Child *child);
/* `code` and `value` are waitid()'s si_code and si_status, or 0. */
void zygote_child_exit(Child *child, int code, int value);
void zygote_children_report(Timer *timer);

/* ---- zygote-filter.c ---- */

/* The caller frees the instructions. */
int filter_compile(struct sock_fprog *ret, AmError *error);

/* ---- zygote-strays.c ---- */

int strays_make_seed(const char *runtime_dir, uint64_t *ret);
uint64_t strays_tag(const ZygoteSpawner *spawner, int64_t sequence);
/* Kills all that descends from the children that have exited. */
void strays_sweep(const ZygoteSpawner *spawner);
