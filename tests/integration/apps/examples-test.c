#include <libapp/clock.h>
#include <signal.h>

#include "base/util.h"
#include "tests/integration/apps/expect.h"
#include "tests/support/proc.h"

TestSuite(examples, .timeout = SUITE_TIMEOUT);

#define ECHO "org.example.echo"
#define ECHO_SERVICE ECHO "/.EchoService"
#define NOTES "content://org.example.notes/notes"

#define QUERY(bed, ...) AMCTL(bed, "content", "query", "--json", "--uri", __VA_ARGS__)
#define INSERT(bed, ...) AMCTL(bed, "content", "insert", "--uri", __VA_ARGS__)

static Testbed *start_with_examples(void) {
    Testbed *bed = testbed_start("[restart]\nfirst_delay = 10ms\n");

    testbed_install(bed, "examples/" ECHO);
    testbed_install(bed, "examples/org.example.notes");
    testbed_install(bed, "examples/org.example.monitor");
    return bed;
}

Test(examples, echo_answers_and_refuses_an_empty_text) {
    AM_AUTO(Testbed) bed = start_with_examples();

    ASSERT_PRINTS(AMCTL(bed, "call", ECHO_SERVICE, "echo", "two words", "--json"), "{\"result\":\"two words\"}\n");
    ASSERT_FAILS(AMCTL(bed, "call", ECHO_SERVICE, "echo", ""), 1, "IllegalArgumentException: nothing to echo");
}

Test(examples, echo_is_sticky_when_started) {
    AM_AUTO(Testbed) bed = start_with_examples();

    AMCTL_OK(bed, "start-service", ECHO_SERVICE);
    const pid_t pid = testbed_await_event(bed, "process", ECHO, "running")->pid;
    /* on_bind follows on_start, so amsd has heard the mode. */
    AMCTL_OK(bed, "call", ECHO_SERVICE, "echo", "x");
    cr_assert_eq(proc_signal(pid, SIGKILL), 0);
    cr_assert_neq(testbed_await_event(bed, "process", ECHO, "running")->pid, pid);
}

Test(examples, notes_keeps_what_is_inserted_or_broadcast_across_a_stop) {
    AM_AUTO(Testbed) bed = start_with_examples();

    ASSERT_PRINTS(INSERT(bed, NOTES, "--bind", "title:s:'); DROP TABLE notes; --", "--bind", "body:s:b"), NOTES "/1\n");
    AMCTL_OK(bed, "broadcast", "-a", "org.example.notes.ADD", "--es", "title", "sent");
    ASSERT_FAILS(AMCTL(bed, "broadcast", "-a", "org.example.notes.ADD"), 1, "needs the string extra \"title\"");
    AMCTL_OK(bed, "force-stop", "org.example.notes");

    ASSERT_PRINTS(QUERY(bed, NOTES), "[{\"_id\":1,\"title\":\"'); DROP TABLE notes; --\",\"body\":\"b\"},"
                                     "{\"_id\":2,\"title\":\"sent\",\"body\":null}]\n");
}

Test(examples, notes_selects_projects_and_sorts) {
    AM_AUTO(Testbed) bed = start_with_examples();

    ASSERT_PRINTS(INSERT(bed, NOTES, "--bind", "title:s:it's"), NOTES "/1\n");
    ASSERT_PRINTS(INSERT(bed, NOTES, "--bind", "title:s:other", "--bind", "_id:l:7"), NOTES "/7\n");

    ASSERT_PRINTS(QUERY(bed, NOTES, "--projection", "_id", "--sort", "title DESC"), "[{\"_id\":7},{\"_id\":1}]\n");
    ASSERT_PRINTS(QUERY(bed, NOTES, "--projection", "title:_id", "--where", "title = ? AND _id < ?", "--where-arg",
                        "it's", "--where-arg", "5"),
                  "[{\"title\":\"it's\",\"_id\":1}]\n");
    ASSERT_PRINTS(QUERY(bed, NOTES, "--projection", "_id", "--where", "title LIKE 'OTH%'"), "[{\"_id\":7}]\n");
    ASSERT_PRINTS(QUERY(bed, NOTES "/7", "--projection", "_id", "--where", "0 OR 1"), "[{\"_id\":7}]\n");
}

Test(examples, notes_offers_nothing_but_its_columns) {
    AM_AUTO(Testbed) bed = start_with_examples();

    ASSERT_FAILS(QUERY(bed, NOTES, "--projection", "sql FROM sqlite_master --"), 1, "but no \"sql FROM");
    ASSERT_FAILS(QUERY(bed, NOTES, "--where", "0) UNION SELECT 1, 2, sql FROM sqlite_master WHERE (1"), 1,
                 "do not pair up");
    ASSERT_FAILS(QUERY(bed, NOTES, "--sort", "(SELECT count(*) FROM sqlite_master)"), 1, "a subquery");
    ASSERT_FAILS(QUERY(bed, NOTES, "--where", "(SELECT file FROM pragma_database_list)"), 1, "a subquery");
    ASSERT_FAILS(QUERY(bed, NOTES, "--where", "length(zeroblob(999999999))"), 1, "not authorized");
    ASSERT_FAILS(QUERY(bed, NOTES, "--sort", "_id; DROP TABLE notes"), 1, "a second statement");
    ASSERT_FAILS(QUERY(bed, NOTES, "--where", "title = ?"), 1, "the selection takes 1 value, not 0");
    ASSERT_FAILS(QUERY(bed, "content://org.example.notes/sqlite_master"), 1, "is not " NOTES);
    ASSERT_FAILS(INSERT(bed, NOTES, "--bind", "colour:s:red"), 1, "but no \"colour\"");
    ASSERT_PRINTS(QUERY(bed, NOTES), "[]\n");
}

Test(examples, notes_takes_inserts_from_several_clients_at_once) {
    AM_AUTO(Testbed) bed = start_with_examples();
    Child *clients[6];

    for (size_t i = 0; i < ARRAY_SIZE(clients); i++)
        clients[i] = AMCTL_SPAWN(bed, "content", "insert", "--uri", NOTES, "--bind", "title:s:x");
    for (size_t i = 0; i < ARRAY_SIZE(clients); i++)
        cr_assert_eq(child_wait(clients[i])->status, 0, "%s", child_wait(clients[i])->err);
    cr_assert_eq(json_object_array_length(QUERY(bed, NOTES)->json), ARRAY_SIZE(clients));
}

static void await_note(Testbed *bed, const char *uri, const char *title) {
    const uint64_t deadline = am_after(TEST_PATIENCE);
    const Outcome *outcome;

    do
        outcome = QUERY(bed, uri, "--projection", "title");
    while (strcmp(outcome->out, "[]\n") == 0 && am_now() < deadline);
    ASSERT_PRINTS(outcome, testbed_format(bed, "[{\"title\":\"%s\"}]\n", title));
}

Test(examples, the_monitor_is_told_when_echo_is_killed_and_when_it_is_back) {
    AM_AUTO(Testbed) bed = start_with_examples();

    AMCTL_OK(bed, "start-service", "org.example.monitor/.MonitorService");
    await_note(bed, NOTES "/1", "echo is up");
    cr_assert_eq(proc_signal(testbed_await_event(bed, "process", ECHO, "running")->pid, SIGKILL), 0);
    await_note(bed, NOTES "/2", "echo is down");
    await_note(bed, NOTES "/3", "echo is up");

    AMCTL_OK(bed, "stop-service", "org.example.monitor/.MonitorService");
    testbed_await_event(bed, "service", ECHO_SERVICE, "down");
}
