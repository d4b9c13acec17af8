#pragma once

/* An object that does what a test asks of it. The program `stage` serves one, and a test can have its own. It reports
 * events as lines on standard output, and takes cues, which need no binder thread, as lines on standard input. */

#include <libapp/binder.h>

#include "binder/stats.h"

#define ACTOR_DESCRIPTOR "amsd.test.IActor"

typedef enum ActorCode {
    ACT_ECHO = 1,     /* anything -> the same */
    ACT_WHO,          /* -> bytes of a Who, and the caller's package */
    ACT_CENSUS,       /* -> bytes of a Census */
    ACT_MAKE,         /* bool on_main_looper -> a new actor */
    ACT_TOKENS,       /* int count -> that many new tokens */
    ACT_KEEP,         /* binder, in place of the one that it kept; says "kept" */
    ACT_GIVE,         /* -> the kept binder */
    ACT_HAND_ON,      /* binder, bool die: sends it the kept binder by a oneway ACT_KEEP, and drops that or dies */
    ACT_RELAY,        /* binder, int code, arguments -> the results of that call, and then int: its caller's pid */
    ACT_RELAY_ONEWAY, /* binder, int code, arguments */
    ACT_RECURSE,      /* binder other, int depth: calls the other with itself, until the depth is used up */
    ACT_BLOCK,        /* says "blocked", waits for the cue "open", and echoes */
    ACT_DEFER,        /* says "deferred"; the cue "answer" sends the int 42, "fail" an exception, and "drop" nothing */
    ACT_ANSWER_AND_BLOCK,
    ACT_ANSWER_AND_EXIT, /* int size, bool flush -> that many bytes */
    ACT_FAIL,            /* int exception, int errno, string message */
    ACT_FILL,            /* int size -> that many bytes */
    ACT_COUNT,           /* int: how many came before it */
    ACT_WATCH,           /* binder; says "died" when it does */
    ACT_FORK,            /* leaves a child that lives until standard input ends */
    ACT_CHECK,           /* binder: pings it, and is counted, or miscounted if that fails */
    ACT_UNKNOWN,
} ActorCode;

typedef struct Who {
    pid_t pid, cleared_pid, restored_pid;
    uid_t uid;
    pid_t process, thread; /* that served the call */
    uint64_t deadline;
} Who;

typedef struct Census {
    BinderStats stats;
    int actors;
    int counted, miscounted; /* ACT_COUNT calls, and those that were out of order or overlapped */
    pid_t last_finalizer;    /* the thread */
} Census;

extern const AmBinderClass actor_class;

AmBinder *actor_new(void);
Census actor_census(void);
void actor_cue(const char *cue);
int parcel_write_zeros(AmParcel *parcel, size_t size);
