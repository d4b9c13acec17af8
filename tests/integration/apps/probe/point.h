#pragma once

/* Each callback of the probe package passes a point, where it reports to the test and then does as it is told. The two
 * share a folder in the testbed: a FIFO for reports, and for each point a file that holds its action, and that the
 * test locks to hold the app there. */

#include <libapp/error.h>
#include <sys/types.h>

#define POINT_FOLDER "probe"
#define POINT_REPORTS "reports"

#define POINT_EXIT_STATUS 23
#define POINT_FAILURE "the probe was told to fail"

typedef enum Point {
    POINT_LOAD, /* the library's constructor, which runs before the attach */
    POINT_APPLICATION_CREATE,
    POINT_APPLICATION_TERMINATE,
    POINT_SERVICE_CREATE,
    POINT_SERVICE_START,
    POINT_SERVICE_BIND,
    POINT_SERVICE_UNBIND,
    POINT_SERVICE_DESTROY,
    POINT_METHOD,
    POINT_RECEIVE,
    POINT_PROVIDER_CREATE,
    POINT_QUERY,
    POINT_INSERT,
} Point;

#define POINT_COUNT (POINT_INSERT + 1)

typedef enum PointAction {
    ACTION_PASS,
    ACTION_FAIL, /* with POINT_FAILURE, where the callback can */
    ACTION_ABORT,
    ACTION_EXIT, /* with POINT_EXIT_STATUS */
} PointAction;

typedef struct PointReport {
    Point point;
    pid_t pid;
    pid_t thread;
    bool on_main_looper;
    int32_t number; /* a start's id */
} PointReport;

/* In the app. */
int point_pass(Point point, int32_t number, AmError *error);
