#include "tests/bench/activation.h"

#include <stdio.h>
#include <unistd.h>

#include "base/text.h"
#include "tests/bench/broker.h"
#include "tests/bench/bus-service.h"
#include "tests/bench/spawn.h"

#define SYSTEMD "org.freedesktop.systemd1"
#define MANAGER_PATH "/org/freedesktop/systemd1"
#define FILES SOURCE_DIR "/tests/bench/activation/"

int activation_start(Activation *activation, Bench *bench, AmError *error) {
    sd_bus_error cause = SD_BUS_ERROR_NULL;
    AM_AUTO(char) version = NULL;
    char pid[16], address[80];

    int r = spawn_read_line(COMMAND(SOURCE_DIR "/tests/systemd-root", "--root", BUILD_DIR "/systemd-root", "--bind",
                                    BUILD_DIR "/tests/bench/bus-peer:/usr/local/bin/bus-peer", "--bind",
                                    FILES "bench.service:/etc/systemd/system/bench.service", "--bind",
                                    FILES "bench.Bench.service:/usr/share/dbus-1/system-services/bench.Bench.service",
                                    "--bind", FILES "bench.conf:/usr/share/dbus-1/system.d/bench.conf", "sh", "-c",
                                    "echo $SYSTEMD_ROOT_PID; read -r end"),
                            pid, sizeof(pid), error);
    if (r < 0)
        return r;

    activation->systemd = (pid_t)strtol(pid, NULL, 10);
    snprintf(address, sizeof(address), "unix:path=/proc/%d/root/run/dbus/system_bus_socket", activation->systemd);
    r = bus_connect(address, &activation->bus, error);
    if (r < 0)
        return r;

    r = sd_bus_get_property_string(activation->bus, SYSTEMD, MANAGER_PATH, SYSTEMD ".Manager", "Version", &cause,
                                   &version);
    if (r >= 0)
        findings_add_note(bench->findings, "systemd %s and dbus-broker, in a container", version);
    return bus_explain(r, &cause, error);
}

/* Of this process, systemd and all its services. */
static int activation_read_cpu(const Activation *activation, uint64_t *ret, AmError *error) {
    Cast cast = {2, {getpid(), activation->systemd}};
    Cast launcher = {0};

    return cast_add_children(&cast, activation->systemd, "", error)
               ?: cast_add_children(&launcher, activation->systemd, "dbus-broker", error)
               ?: cast_add_children(&cast, launcher.pids[0], "dbus-broker", error) ?: cast_read_cpu(&cast, ret, error);
}

static int activation_stop_unit(const Activation *activation, AmError *error) {
    sd_bus_error cause = SD_BUS_ERROR_NULL;
    int r = sd_bus_call_method(activation->bus, SYSTEMD, MANAGER_PATH, SYSTEMD ".Manager", "StopUnit", &cause, NULL,
                               "ss", "bench.service", "replace");

    for (const uint64_t deadline = now_ns() + PATIENCE; r >= 0 && now_ns() < deadline;) {
        AM_AUTO(char) state = NULL;

        sleep_for(5 * NS_PER_MS);
        r = sd_bus_get_property_string(activation->bus, SYSTEMD, MANAGER_PATH "/unit/bench_2eservice", SYSTEMD ".Unit",
                                       "ActiveState", &cause, &state);
        if (text_equal(state, "inactive")) {
            /* For systemd to be done with the stop, so that the next start does not pay for it. */
            sleep_for(20 * NS_PER_MS);
            return 0;
        }
    }
    return r < 0 ? bus_explain(r, &cause, error) : am_error_set_errno(error, ETIMEDOUT, "the unit does not stop");
}

int activation_call_cold(void *userdata, Sample *sample, AmError *error) {
    Activation *activation = userdata;
    sd_bus_error cause = SD_BUS_ERROR_NULL;
    AUTO_MESSAGE reply = NULL;
    uint64_t before = 0, after = 0;
    int32_t pid = 0;

    int r = activation_read_cpu(activation, &before, error);
    if (r < 0)
        return r;

    const uint64_t start = now_ns();
    r = sd_bus_call_method(activation->bus, BUS_NAME, BUS_PATH, BUS_INTERFACE, "Identify", &cause, &reply, "");
    if (r >= 0)
        r = sd_bus_message_read(reply, "i", &pid);
    sample->value = now_ns() - start;
    if (r < 0)
        return bus_explain(r, &cause, error);
    if (pid == activation->last_pid)
        return am_error_set_errno(error, EBADMSG, "the service was running already");
    activation->last_pid = pid;

    r = activation_read_cpu(activation, &after, error);
    sample->cpu = after - before;
    return r < 0 ? r : activation_stop_unit(activation, error);
}
