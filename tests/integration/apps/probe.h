#pragma once

/* The test's side of the probe package (probe/point.h), and a testbed in which that is installed. */

#include "tests/integration/apps/probe/point.h"
#include "tests/support/testbed.h"

#define PROBE "org.test.probe"
#define PROBE_SERVICE PROBE "/.ProbeService"
#define PROBE_RECEIVER PROBE "/.ProbeReceiver"
#define PROBE_PROVIDER PROBE "/.ProbeProvider"
#define PROBE_URI "content://" PROBE

#define PROBE_MAX_REPORTS 256

typedef struct Probe {
    Testbed *bed;

    /* Private. */
    int reports;
    int actions[POINT_COUNT];
    PointReport seen[PROBE_MAX_REPORTS];
    size_t n_seen;
    size_t n_awaited[POINT_COUNT];
} Probe;

Probe *probe_start(const char *configuration);
void probe_free(Probe *probe);
AM_DEFINE_CLEANUP(Probe, probe_free);

/* Brings up the process, with no component but its provider, and returns its pid. */
pid_t probe_start_process(Probe *probe);

/* What the app does at the point from now on. */
void probe_set_action(Probe *probe, Point point, PointAction action);
/* An app that comes to a held point reports it, and waits there. */
void probe_hold(Probe *probe, Point point);
void probe_release(Probe *probe, Point point);

/* The next report from that point. Those of one thread lie in memory in the order in which they were made. */
const PointReport *probe_await(Probe *probe, Point point);
/* How often the point has been reached so far. */
size_t probe_count(Probe *probe, Point point);
