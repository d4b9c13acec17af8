#pragma once

/* A testbed with agents (agent/agent.h) in it, and what they report. */

#include "tests/integration/apps/expect.h"
#include "tests/integration/broadcast/agent/agent.h"

#define STAGE_MAX_RECEIVERS 8

/* For stage_install(). `attributes` are those of <receiver>. */
#define FILTER(action, priority) "<intent-filter priority='" #priority "'><action name='" action "'/></intent-filter>"
#define RECEIVER_WITH(class, attributes, filters) "<receiver name='." #class "' " attributes ">" filters "</receiver>"
#define RECEIVER(class, filters) RECEIVER_WITH(class, "exported='true'", filters)

#define EXPORTED "2"

typedef struct Stage {
    Testbed *bed;
    AmLooper *looper; /* of a thread of its own */

    /* Private. */
    AmHandlerThread *thread;
    int reports;
    int gate;
    AmReceiver *receivers[STAGE_MAX_RECEIVERS];
    size_t n_receivers;
} Stage;

/* The gate starts closed. */
Stage *stage_start(const char *configuration);
void stage_free(Stage *stage);
AM_DEFINE_CLEANUP(Stage, stage_free);
void stage_open_gate(Stage *stage);

/* Installs the package org.test.NAME. `head` goes before its <application>. */
void stage_install(Stage *stage, const char *name, const char *head, const char *receivers);
pid_t stage_pid_of(Stage *stage, const char *name);
const Outcome *stage_errand(Stage *stage, const char *name, const char *errand);
#define ERRAND_OK(stage, name, errand) ASSERT_PRINTS(stage_errand(stage, name, errand), "Broadcast completed\n")
/* The newest exit of that package, as "reason: detail". It waits for the process's death. */
const char *stage_await_exit(Stage *stage, const char *name);

/* A program that is no app, which has run the errand. */
Child *stage_spawn(Stage *stage, const char *errand);
/* "ok", or the error. */
const char *program_errand(Child *program, const char *errand);

/* A receiver in the test's own process, on the stage's looper. It belongs to the stage. */
AmReceiver *stage_new_receiver(Stage *stage, const char *name);
AmReceiver *stage_listen(Stage *stage, const char *name, const char *action, int32_t priority);
/* From the test's own process, with the extra "n" unless that is negative. `options` may be NULL. */
void send_numbered(const char *action, int32_t n, const AmBroadcastOptions *options);

/* Waits for the next line. */
const char *stage_read(Stage *stage);
/* Waits for as many lines as `like` has, and joins them with ", " as it does. */
const char *stage_read_like(Stage *stage, const char *like);
bool stage_is_quiet(const Stage *stage);
/* What `amctl dump` shows as pending for the records whose name has that in it. */
int stage_count_pending(Stage *stage, const char *name);

#define EXPECT_NEXT(stage, lines)                                                          \
    do {                                                                                   \
        const char *lines_ = (lines);                                                      \
        const char *read_ = stage_read_like(stage, lines_);                                \
        cr_assert(strcmp(read_, lines_) == 0, "\"%s\" in place of \"%s\"", read_, lines_); \
    } while (0)

/* The same, and nothing else has been reported so far. */
#define EXPECT(stage, lines)                                                   \
    do {                                                                       \
        EXPECT_NEXT(stage, lines);                                             \
        cr_assert(stage_is_quiet(stage), "\"%s\" follows", stage_read(stage)); \
    } while (0)

#define BROADCAST(stage, ...) AMCTL((stage)->bed, "broadcast", __VA_ARGS__)
#define BROADCAST_OK(stage, ...) AMCTL_OK((stage)->bed, "broadcast", __VA_ARGS__)
