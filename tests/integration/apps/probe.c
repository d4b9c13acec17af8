#include "tests/integration/apps/probe.h"

#include <criterion/criterion.h>
#include <fcntl.h>
#include <libapp/clock.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/fd.h"

Probe *probe_start(const char *configuration) {
    Probe *probe = calloc(1, sizeof(*probe));

    cr_assert_not_null(probe);
    Testbed *bed = probe->bed = testbed_start(configuration);

    for (int point = 0; point < POINT_COUNT; point++) {
        const char *path = testbed_write(bed, testbed_format(bed, POINT_FOLDER "/%d", point), "");

        probe->actions[point] = open(path, O_WRONLY | O_CLOEXEC);
        cr_assert_geq(probe->actions[point], 0);
    }

    const char *reports = testbed_path(bed, POINT_FOLDER "/" POINT_REPORTS);
    cr_assert_eq(mkfifo(reports, 0), 0);
    cr_assert_eq(chmod(reports, 0666), 0);
    probe->reports = open(reports, O_RDWR | O_CLOEXEC);
    cr_assert_geq(probe->reports, 0);

    testbed_install(bed, "test-packages/probe");
    return probe;
}

void probe_free(Probe *probe) {
    for (int point = 0; point < POINT_COUNT; point++)
        fd_close(&probe->actions[point]);
    testbed_free(probe->bed);
    fd_close(&probe->reports);
    free(probe);
}

pid_t probe_start_process(Probe *probe) {
    AMCTL_OK(probe->bed, "start-service", PROBE "/.SpareService");
    return testbed_pid_of(probe->bed, PROBE);
}

void probe_set_action(Probe *probe, Point point, PointAction action) {
    cr_assert_eq(pwrite(probe->actions[point], &action, sizeof(action), 0), (ssize_t)sizeof(action));
}

void probe_hold(Probe *probe, Point point) {
    cr_assert_eq(flock(probe->actions[point], LOCK_EX), 0);
}

void probe_release(Probe *probe, Point point) {
    cr_assert_eq(flock(probe->actions[point], LOCK_UN), 0);
}

static bool probe_read_report(Probe *probe, uint64_t deadline) {
    if (!test_poll(probe->reports, deadline))
        return false;
    cr_assert_lt(probe->n_seen, PROBE_MAX_REPORTS);
    cr_assert_eq(read(probe->reports, &probe->seen[probe->n_seen++], sizeof(PointReport)),
                 (ssize_t)sizeof(PointReport));
    return true;
}

const PointReport *probe_await(Probe *probe, Point point) {
    const uint64_t deadline = am_after(TEST_PATIENCE);
    size_t to_skip = probe->n_awaited[point]++;

    for (size_t i = 0;; i++) {
        if (i == probe->n_seen)
            cr_assert(probe_read_report(probe, deadline), "the probe did not come to point %d", point);
        if (probe->seen[i].point == point && to_skip-- == 0)
            return &probe->seen[i];
    }
}

size_t probe_count(Probe *probe, Point point) {
    size_t count = 0;

    while (probe_read_report(probe, 0))
        continue;
    for (size_t i = 0; i < probe->n_seen; i++)
        count += probe->seen[i].point == point;
    return count;
}
