/* How a provider comes up, and what keeps it. */

#include <dirent.h>
#include <pthread.h>

#include "tests/integration/provider/sample.h"

TestSuite(reference, .timeout = SUITE_TIMEOUT);

#define EAGER "[priority]\nprovider_linger = 1ms\nprovider_retain = 1ms\nprocess_idle = 1ms\n"
#define FIRST "<provider name='.First' authorities='first' exported='true'/>"
#define SECOND "<provider name='.Second' authorities='second' exported='true'/>"

static bool is_held(Testbed *bed) {
    return strstr(AMCTL_OK(bed, "why", SAMPLE "/.Plain")->out, "holds it, which keeps it alive");
}

Test(reference, c1_a_provider_answers_before_the_applications_on_create_has_returned) {
    AM_AUTO(Testbed) bed = sample_start(NULL, ARGS("hold", "go"));

    OK(INSERT(ITEMS, "name", "early"));
    AWAIT_LOOPING(strstr(AMCTL_OK(bed, "why", SAMPLE "/.Store")->out, "busy in the Application's on_create"));
    cr_assert_str_eq(rows_text(bed, ITEMS, NULL), "1,early,NULL");
    testbed_write(bed, "root/data/" SAMPLE "/go", "");
}

static void *ask_for_pid(void *pid) {
    AM_AUTO(AmBundle) counts = NULL;

    *(int *)pid = am_content_call(PLAIN, "counts", NULL, NULL, &counts, NULL) ?: am_bundle_get_int32(counts, "pid", 0);
    return NULL;
}

Test(reference, many_clients_asking_at_once_start_one_process) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    pthread_t threads[12];
    Child *programs[6];
    int pids[ARRAY_SIZE(threads)];

    for (size_t i = 0; i < ARRAY_SIZE(programs); i++)
        programs[i] = AMCTL_SPAWN(bed, "content", "insert", "--uri", PLAIN);
    for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
        cr_assert_eq(pthread_create(&threads[i], NULL, ask_for_pid, &pids[i]), 0);
    for (size_t i = 0; i < ARRAY_SIZE(threads); i++)
        cr_assert(pthread_join(threads[i], NULL) == 0 && pids[i] == plain_count("pid"));
    for (size_t i = 0; i < ARRAY_SIZE(programs); i++)
        cr_assert_eq(child_wait(programs[i])->status, 0);
    cr_assert_eq(plain_count("inserts"), (int)ARRAY_SIZE(programs));
    ASSERT_PRINTS(AMCTL(bed, "exits", "--json"), "[]\n");
}

Test(reference, a_provider_may_use_a_later_one_of_its_process_in_on_create) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    package_install(bed, "org.both", "", FIRST SECOND, ARGS("First", "content://second"));
    cr_assert_eq(OK(rows_count("content://first", NULL, &error)), 1);
    cr_assert_eq(OK(rows_count("content://second", NULL, &error)), 1);
}

/* With no timeouts, an answer can come only from seeing the cycle. */
#define PATIENT "[timeouts]\npublish = 1h\nprovider_wait = 1h\n"

Test(reference, two_providers_of_one_process_that_need_each_other_get_an_error) {
    AM_AUTO(Testbed) bed = testbed_start(PATIENT);

    package_install(bed, "org.both", "", FIRST SECOND, ARGS("First", "content://second", "Second", "content://first"));
    FAILS(rows_count("content://first", NULL, &error), EDEADLK, "is needed by its own on_create");
    FAILS(rows_count("content://second", NULL, &error), EDEADLK, "is needed by its own on_create");
    AWAIT_LOOPING(strstr(AMCTL_OK(bed, "why", "org.both/.First")->out, "is idle"));
}

Test(reference, providers_of_two_processes_that_need_each_other_get_an_error) {
    AM_AUTO(Testbed) bed = testbed_start(PATIENT);

    package_install(bed, "org.one", "", FIRST, ARGS("First", "content://second"));
    package_install(bed, "org.two", "", SECOND, ARGS("Second", "content://first"));
    FAILS(rows_count("content://first", NULL, &error), EDEADLK, "cannot be created while the main looper of org.two");
    FAILS(rows_count("content://second", NULL, &error), EDEADLK, "cannot be created while the main looper of org.one");

    package_install(bed, "org.two", "", SECOND, NULL);
    cr_assert_eq(OK(rows_count("content://first", NULL, &error)), 1);
}

static size_t count_own_threads(void) {
    DIR *tasks = opendir("/proc/self/task");
    size_t count = 0;

    for (const struct dirent *task; (task = readdir(tasks));) {
        char path[300], name[32] = "";

        snprintf(path, sizeof(path), "/proc/self/task/%s/comm", task->d_name);
        FILE *file = fopen(path, "re");
        count += file && fgets(name, sizeof(name), file) && strcmp(name, "binder\n") != 0;
        if (file)
            fclose(file);
    }
    closedir(tasks);
    return count;
}

Test(reference, a_client_lets_go_with_no_thread_of_its_own_and_the_host_goes_idle) {
    AM_AUTO(Testbed) bed =
        sample_start("[priority]\nprovider_linger = 50ms\nprovider_retain = 1ms\nprocess_idle = 1ms\n", NULL);
    const size_t n_threads = count_own_threads();

    const pid_t pid = plain_count("pid");
    AWAIT_LOOPING(count_own_threads() == n_threads);
    ASSERT_CONTAINS(testbed_await_event(bed, "process", SAMPLE, "dead")->detail, "idle");
    cr_assert_neq(plain_count("pid"), pid);
}

/* A host that is not held is ended within milliseconds. This waits until that has happened to another one. */
static void outlast_an_idle_host(Testbed *bed) {
    package_install(bed, "org.other", "", FIRST, NULL);
    AMCTL(bed, "content", "call", "--uri", "content://first", "--method", "x");
    testbed_await_event(bed, "process", "org.other", "dead");
}

Test(reference, c4_references_and_open_cursors_are_counted_and_keep_the_host) {
    AM_AUTO(Testbed) bed = sample_start(EAGER, NULL);
    AmProviderReference *stable, *unstable;
    AmCursor *cursor;

    OK(am_content_acquire(PLAIN, AM_REFERENCE_STABLE, &stable, &error));
    const pid_t pid = plain_count("pid");
    outlast_an_idle_host(bed);
    OK(am_content_acquire(PLAIN, AM_REFERENCE_UNSTABLE, &unstable, &error));
    am_provider_reference_free(stable);
    outlast_an_idle_host(bed);
    OK(am_content_query(PLAIN "/rows/100000", NULL, &cursor, &error));
    am_provider_reference_free(unstable);
    outlast_an_idle_host(bed);
    cr_assert_eq(plain_count("pid"), pid);

    cr_assert_eq(OK(cursor_drain(cursor, &error)), 100000);
    test_await_exit(pid);
}

Test(reference, c3_only_a_stable_reference_holds_the_next_process) {
    AM_AUTO(Testbed) bed = sample_start(EAGER, NULL);
    AM_AUTO(AmProviderReference) stable = NULL;
    AM_AUTO(AmProviderReference) unstable = NULL;

    OK(am_content_acquire(PLAIN, AM_REFERENCE_STABLE, &stable, &error));
    OK(am_content_acquire(PLAIN, AM_REFERENCE_UNSTABLE, &unstable, &error));
    provider_kill(bed, SAMPLE, PLAIN);
    cr_assert_not(am_provider_reference_is_alive(stable));

    const pid_t pid = plain_count("pid");
    outlast_an_idle_host(bed);
    cr_assert(am_provider_reference_is_alive(stable) && !am_provider_reference_is_alive(unstable));
    am_provider_reference_free(AM_TAKE(stable));
    test_await_exit(pid);
}

Test(reference, no_write_is_lost_or_repeated_in_a_race_with_the_idle_ending) {
    AM_AUTO(Testbed) bed = sample_start(EAGER, NULL);
    const int count = 100;

    for (int i = 0; i < count; i++) {
        OK(INSERT(BIG, "text", "x"));
        /* The pauses sweep over the moments at which the lease is recalled and the host is ended. */
        usleep((useconds_t)i * 100);
    }
    cr_assert_eq(OK(rows_count(BIG, NULL, &error)), count);
    ASSERT_CONTAINS(testbed_await_event(bed, "process", SAMPLE, "dead")->detail, "idle");
}

Test(reference, a_provider_that_was_let_go_is_still_called_while_there_is_no_daemon) {
    AM_AUTO(Testbed) bed = sample_start("[priority]\nprovider_linger = 1ms\n", NULL);

    const pid_t pid = plain_count("pid");
    AWAIT_LOOPING(!is_held(bed));
    testbed_kill_daemon(bed);
    OK(INSERT(PLAIN, "a", "b"));
    cr_assert_eq(plain_count("pid"), pid);
}

Test(reference, a_reference_comes_back_with_the_next_daemon) {
    AM_AUTO(Testbed) bed = sample_start(EAGER "[timeouts]\nrestate = 1s\n", NULL);
    AM_AUTO(AmProviderReference) reference = NULL;

    OK(am_content_acquire(PLAIN, AM_REFERENCE_UNSTABLE, &reference, &error));
    const pid_t pid = plain_count("pid");
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    AWAIT_LOOPING(is_held(bed));
    cr_assert_eq(plain_count("pid"), pid);

    am_provider_reference_free(AM_TAKE(reference));
    test_await_exit(pid);
}

Test(reference, apps_that_hold_each_others_providers_attach_to_the_next_daemon) {
    AM_AUTO(Testbed) bed = testbed_start(PATIENT "[priority]\nprovider_linger = 1h\n");

    agent_install(bed, "org.a", "");
    agent_install(bed, "org.b", "");
    OK(AGENT("org.a", "type", "content://org.b"));
    OK(AGENT("org.b", "type", "content://org.a"));
    testbed_kill_daemon(bed);
    testbed_start_daemon(bed);
    testbed_await_event(bed, "provider", "org.a/.Agent", "published");
    testbed_await_event(bed, "provider", "org.b/.Agent", "published");
    AWAIT_LOOPING(strstr(AMCTL_OK(bed, "why", "org.a/.Agent")->out, "org.b (pid"));
}
