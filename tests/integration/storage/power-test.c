/* The real daemon makes each change. Before each of its syncs and deletions, and once it has answered, the power fails
 * in every way that platter.h knows, and what is left is started from. */

#include <fcntl.h>
#include <unistd.h>

#include "amsd/registry/registry.h"
#include "amsd/store/sql.h"
#include "base/array.h"
#include "base/fd.h"
#include "base/text.h"
#include "tests/integration/storage/gate.h"
#include "tests/integration/storage/platter.h"
#include "tests/unit/store/disk.h"

#define DATA_FILE "/data/" CLIENT "/precious"

/* An outcome that has been started from, and the state that it had. */
typedef struct Seen {
    uint64_t hash;
    const char *state;
} Seen;

static Seen *seen;
static size_t n_seen;

static void forget_all(void) {
    free(seen);
    platter_stop();
}

TestSuite(power, .fini = forget_all, .timeout = SUITE_TIMEOUT);

static const char *version_of(const Package *package) {
    AUTO_FD fd = open(package->library_path, O_RDONLY | O_CLOEXEC);
    struct stat status;

    cr_assert_eq(fstat(fd, &status), 0, "%s is gone", package->library_path);
    AM_AUTO(char) code = test_read_fd(fd);
    return memmem(code, (size_t)status.st_size, "v1:%s", 5)   ? "v1"
           : memmem(code, (size_t)status.st_size, "v2:%s", 5) ? "v2"
                                                              : "torn";
}

static int count_stickies(Store *store) {
    AM_AUTO(SqlQuery) query = NULL;

    cr_assert(SQL_QUERY(store, &query, NULL, "SELECT count(*) FROM sticky_broadcast") == 0 &&
              sql_next(query, NULL) > 0);
    return (int)sql_int(query, 0);
}

/* Such as "v1 data granted" or "none", after asserting that nothing else is left. */
static const char *start_from(Testbed *bed, const char *folder) {
    const RegistryConfig config = {.packages_dir = testbed_format(bed, "%s/packages", folder),
                                   .data_dir = testbed_format(bed, "%s/data", folder)};
    AM_AUTO(Store) store = NULL;
    AM_AUTO(Registry) registry = NULL;
    AM_AUTO_ERROR(error);

    cr_assert(store_open(testbed_format(bed, "%s/amsd.db", folder), &store, &error) == 0 &&
                  registry_new(store, &config, &registry, &error) == 0,
              "%s", am_error_message(&error));
    cr_assert_not(store_is_new(store), "the database was damaged");

    const Package *client = registry_find_package(registry, CLIENT);
    cr_assert_str_eq(version_of(registry_find_package(registry, HOST)), "v1");
    cr_assert_eq(disk_count_entries(config.packages_dir), client ? 2 : 1);
    if (!client)
        return disk_has(testbed_format(bed, "%s" DATA_FILE, folder)) ? "none, but data" : "none";
    return testbed_format(bed, "%s%s%s%s", version_of(client),
                          disk_has(testbed_format(bed, "%s" DATA_FILE, folder)) ? " data" : "",
                          registry_permission_state(registry, client, "P") == PERMISSION_HELD ? " granted" : "",
                          count_stickies(store) > 0 ? testbed_format(bed, " %d", count_stickies(store)) : "");
}

static const char *state_after_loss(Testbed *bed, Survivors survivors) {
    const uint64_t hash = platter_hash(survivors);

    for (size_t i = 0; i < n_seen; i++)
        if (seen[i].hash == hash)
            return seen[i].state;
    platter_restore(survivors, testbed_path(bed, "image"));
    cr_assert(ARRAY_MAKE_ROOM(seen, n_seen));
    seen[n_seen] = (Seen){hash, start_from(bed, testbed_path(bed, "image"))};
    return seen[n_seen++].state;
}

static void assert_loss_leaves(Testbed *bed, const char *one, const char *other, const char *when) {
    platter_look_again();
    for (Survivors survivors = 0; survivors <= SURVIVE_ALL; survivors++) {
        const char *state = state_after_loss(bed, survivors);

        cr_assert(text_equal(state, one) || text_equal(state, other),
                  "a power loss at %s that spares %#x leaves \"%s\", not \"%s\" or \"%s\"", when, survivors, state, one,
                  other);
    }
}

static void let_pass(GateCall *call) {
    if (call->message.is_sync)
        platter_sync(call->message.path);
    gate_answer(call, 0);
}

static void change(Testbed *bed, Child *child, const char *before, const char *after) {
    for (GateCall call; gate_next(&call, child); let_pass(&call))
        assert_loss_leaves(bed, before, after, call.message.path);
    cr_assert_eq(child_wait(child)->status, 0);
    assert_loss_leaves(bed, after, after, "the answer");
}

/* After a stop, all is in the database, and the next daemon has synced nothing. */
static Testbed *start_with_host(void) {
    Testbed *bed = gate_testbed_new();

    testbed_start_daemon(bed);
    tenant_install(bed, 1, STORAGE_HOST_XML);
    testbed_stop_daemon(bed);
    platter_start(testbed_root(bed));
    testbed_start_daemon(bed);
    gate_open();
    return bed;
}

Test(power, each_step_of_install_grant_upgrade_and_uninstall_leaves_all_or_nothing_and_an_answer_means_all) {
    AM_AUTO(Testbed) bed = start_with_host();

    change(bed, AMCTL_SPAWN(bed, "install", tenant_build(bed, "source", 1, STORAGE_CLIENT_XML)), "none", "v1");
    platter_sync(testbed_write(bed, "root" DATA_FILE, "kept"));
    platter_sync(testbed_path(bed, "root/data/" CLIENT));
    change(bed, AMCTL_SPAWN(bed, "grant", CLIENT, "P"), "v1 data", "v1 data granted");
    change(bed, AMCTL_SPAWN(bed, "install", tenant_build(bed, "source", 2, STORAGE_CLIENT_XML)), "v1 data granted",
           "v2 data granted");
    change(bed, AMCTL_SPAWN(bed, "revoke", CLIENT, "P"), "v2 data granted", "v2 data");
    change(bed, AMCTL_SPAWN(bed, "uninstall", CLIENT), "v2 data", "none");
    gate_close();
}

static void assert_loss_keeps_stickies(Testbed *bed, unsigned at_least, const char *when) {
    platter_look_again();
    for (Survivors survivors = 0; survivors < SURVIVE_CODE_ENTRIES; survivors++) {
        const char *state = state_after_loss(bed, survivors);

        cr_assert_geq(strtoul(state + strlen("v1"), NULL, 10), at_least, "a power loss at %s that spares %#x leaves %s",
                      when, survivors, state);
    }
}

/* Each sync of the fold meets a new commit, as it would under constant load. */
Test(power, the_log_is_folded_and_replaced_under_constant_load_and_no_step_of_that_loses_a_commit) {
    AM_AUTO(Testbed) bed = start_with_host();
    const char *log = testbed_path(bed, "root" LOG_NAME);
    struct stat status = {0};
    unsigned n_sent = 0;

    change(bed, AMCTL_SPAWN(bed, "install", tenant_build(bed, "source", 1, STORAGE_CLIENT_XML)), "none", "v1");
    while (stat(log, &status) == 0 && status.st_size < 1000 * (4096 + 24))
        cr_assert_eq(child_wait(bulk_spawn(bed, ++n_sent))->status, 0);
    const unsigned n_folded = n_sent;

    GateCall call;
    for (bool is_last = false; !is_last; let_pass(&call)) {
        gate_next(&call, NULL);
        is_last = gate_call_syncs(&call, "/amsd.db");
        AMCTL_OK(bed, "broadcast", "--sticky", "-a", testbed_format(bed, "A%u", ++n_sent));
        assert_loss_keeps_stickies(bed, is_last ? n_folded : 0, call.message.path);
    }

    /* It is durable, so it covers all before it, and its sync comes after the switch. */
    Child *enable = AMCTL_SPAWN(bed, "enable", CLIENT);
    for (; gate_next(&call, enable); let_pass(&call))
        assert_loss_keeps_stickies(bed, n_folded, call.message.path);
    cr_assert_eq(child_wait(enable)->status, 0);
    assert_loss_keeps_stickies(bed, n_sent, "the answer");
    cr_assert(stat(log, &status) == 0 && status.st_size < 100 * 4096, "the log has %jd bytes",
              (intmax_t)status.st_size);
    gate_close();
}
