#include "tests/integration/storage/gate.h"

#include <poll.h>
#include <sys/pidfd.h>
#include <unistd.h>

#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

static int listener = -1;

Testbed *gate_testbed_new(void) {
    AM_AUTO(char) shim = test_build_path("tests/integration/storage/.libs/libshim.so");
    AM_AUTO(char) name = text_format("amsd-test-gate-%d-%ju", getpid(), (uintmax_t)am_now());
    AM_AUTO(char) options = text_format("%s:verify_asan_link_order=0", getenv("ASAN_OPTIONS") ?: "");

    cr_assert(setenv(GATE_VARIABLE, name, 1) == 0 && setenv("ASAN_OPTIONS", options, 1) == 0 &&
              setenv("LD_PRELOAD", shim, 1) == 0);
    Testbed *bed = testbed_new();
    unsetenv("LD_PRELOAD");
    return bed;
}

Testbed *gate_testbed_start(void) {
    Testbed *bed = gate_testbed_new();

    testbed_start_daemon(bed);
    tenant_install(bed, 1, STORAGE_HOST_XML);
    tenant_install(bed, 1, STORAGE_CLIENT_XML);
    return bed;
}

void gate_open(void) {
    const struct sockaddr_un address = gate_address();

    listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    cr_assert(bind(listener, (const struct sockaddr *)&address, sizeof(address)) == 0 && listen(listener, 16) == 0);
}

void gate_close(void) {
    fd_close(&listener);
}

bool gate_next(GateCall *call, const Child *child) {
    AUTO_FD pidfd = child ? pidfd_open(child_pid(child), 0) : -1;
    struct pollfd fds[] = {{.fd = listener, .events = POLLIN}, {.fd = pidfd, .events = POLLIN}};

    cr_assert_gt(TEMP_FAILURE_RETRY(poll(fds, ARRAY_SIZE(fds), TEST_PATIENCE / AM_MSEC)), 0, "amsd does nothing");
    if (fds[1].revents)
        return false;
    call->fd = accept4(listener, NULL, NULL, SOCK_CLOEXEC);
    cr_assert_eq(recv(call->fd, &call->message, sizeof(call->message), 0), (ssize_t)sizeof(call->message));
    cr_assert_not(call->message.on_main_thread, "amsd's main thread waits for %s", call->message.path);
    return true;
}

bool gate_call_syncs(const GateCall *call, const char *path_end) {
    const size_t length = strlen(call->message.path), end = strlen(path_end);

    return call->message.is_sync && length >= end && text_equal(call->message.path + length - end, path_end);
}

void gate_answer(GateCall *call, int errnum) {
    (void)send(call->fd, &errnum, sizeof(errnum), MSG_NOSIGNAL);
    fd_close(&call->fd);
}

GateCall gate_hold(const char *path_end) {
    GateCall call;

    while (gate_next(&call, NULL) && !gate_call_syncs(&call, path_end))
        gate_answer(&call, 0);
    return call;
}

const Outcome *gate_serve(Child *child, unsigned *n_log_syncs) {
    for (GateCall call; gate_next(&call, child); gate_answer(&call, 0))
        if (n_log_syncs)
            *n_log_syncs += gate_call_syncs(&call, LOG_NAME);
    return child_wait(child);
}

bool child_has_ended(const Child *child) {
    AUTO_FD pidfd = pidfd_open(child_pid(child), 0);

    return poll(&(struct pollfd){.fd = pidfd, .events = POLLIN}, 1, 0) != 0;
}

Child *bulk_spawn(Testbed *bed, unsigned number) {
    const char *text = testbed_format(bed, "%0*u", 100000, number);

    return AMCTL_SPAWN(bed, "broadcast", "--sticky", "-a", "BULK", "-d", testbed_format(bed, "bulk:%u", number), "--es",
                       "a", text, "--es", "b", text, "--es", "c", text, "--es", "d", text, "--es", "e", text, "--es",
                       "f", text, "--es", "g", text, "--es", "h", text);
}
