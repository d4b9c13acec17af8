#pragma once

/* The real managers, store and registry, with the default configuration, on a fake clock and with fake apps:
 *
 *     RIG_SUITE(start);
 *
 *     Test(start, creates_the_service) {
 *         rig_start(S);
 *         ASSERT_TRACE("application, create S, start S 1");
 *     }
 *
 * `script` (fake-app.h) says how the apps behave. Unless a function says otherwise, it ends with rig_run(). */

#include "amsd/inspect/inspector.h"
#include "amsd/store/process-table.h"
#include "tests/unit/managers/fake-client.h"
#include "tests/unit/managers/fake-clock.h"
#include "tests/unit/managers/fake-transport.h"
#include "tests/unit/package/fixture.h"

#define RIG_SUITE(name) TestSuite(name, .init = rig_set_up, .fini = rig_tear_down, .timeout = 120)

#define MINUTES (60 * AM_SEC)

/* Installed from the start. The library has no other services than S, T and Outer$Inner. */
#define APP "org.app"
#define S APP "/.S"
#define T APP "/.T"
#define APP_XML APPLICATION_XML(APP, "<service name='.S' exported='true'/><service name='.T' exported='true'/>")
/* Unlike a PACKAGE_XML, it has an Application class. */
#define APPLICATION_XML(package, body) \
    "<manifest package='" package "'><application library='libx.so' name='.App'>" body "</application></manifest>"

typedef struct Rig {
    FakeClock clock;
    Context context;
    ProcessManager *processes;
    ActiveServices *services;
    Broadcasts *broadcasts;
    Providers *providers;
    Residents *residents;

    Trace trace; /* the callbacks that the apps have begun */
    uint32_t n_spawns;
    char label[64]; /* goes before the message of RIG_FAIL() */
} Rig;

extern Rig rig;
/* Two programs that are no apps. */
extern Caller rig_admin, rig_stranger;

#define RIG_FAIL(format, ...) cr_assert_fail("%s" format, rig.label, ##__VA_ARGS__)
#define RIG_CHECK(condition)                    \
    do {                                        \
        if (!(condition))                       \
            RIG_FAIL("not so: %s", #condition); \
    } while (0)
#define ASSERT_TRACE(wanted) ASSERT_TRACE_OF(&rig.trace, wanted)

void rig_set_up(void);
void rig_tear_down(void);

/* Lets the apps, the clients and the timers that are due act until none has anything left to do. */
void rig_run(void);
void rig_advance(uint64_t duration);
/* As when amsd is killed and started again. Nothing runs. */
void rig_restart(void);
void rig_clear_trace(void);

/* Hears how a start has ended. */
typedef struct Answer {
    uint32_t count;
    int result;
    char message[512];
} Answer;

/* "package/.Class", and optionally a space and an action. */
AmIntent *rig_intent(const char *target);

/* Nothing runs in these two. `answer` may be NULL. */
int rig_request_start(const Caller *caller, const char *target, Answer *answer, AmError *error);
FakeBinding *rig_request_bind(const Caller *caller, const char *target, AmBindFlags flags, AmError *error);

/* These act as rig_admin, and assert that amsd agrees. */
void rig_start(const char *target);
bool rig_stop(const char *target);
FakeBinding *rig_bind(const char *target, AmBindFlags flags);
void rig_unbind(FakeBinding *binding);
void rig_force_stop(const char *package);

/* These act as the app with that process name. */
FakeBinding *rig_bind_from(const char *process, const char *target, AmBindFlags flags);
bool rig_stop_self(const char *process, const char *service, int32_t start_id);
void rig_set_foreground(const char *process, const char *service, bool foreground);
void rig_signal(const char *process, int signal);

Caller rig_caller(const char *process);
Process *rig_process(const char *name);
/* A running process that hosts nothing, with any name. */
Process *rig_spawn(const char *name);
/* Asserts that the kernel has been told, which takes a moment of the clock. */
int rig_adj(const char *process);
/* The newest in the history; the description lasts until the next call. */
ExitRow rig_last_exit(const char *package);
size_t rig_count_services(void);
