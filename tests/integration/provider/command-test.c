/* amctl content, past the query and the insert of tests/integration/apps. */

#include <fcntl.h>
#include <unistd.h>

#include "base/fd.h"
#include "tests/integration/provider/sample.h"

TestSuite(command, .timeout = SUITE_TIMEOUT);

#define CONTENT(bed, operation, ...) AMCTL(bed, "content", operation, "--uri", __VA_ARGS__)

Test(command, c14_update_and_delete_bind_their_values_and_print_a_count) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);

    OK(INSERT(ITEMS, "name", "a") ?: INSERT(ITEMS, "name", "it's"));
    ASSERT_PRINTS(
        CONTENT(bed, "update", ITEMS, "--bind", "value:s:10:30", "--where", "name = ?", "--where-arg", "it's"),
        "Updated 1 row\n");
    ASSERT_PRINTS(CONTENT(bed, "update", ITEMS "/1", "--bind", "value:b:true", "--json"), "{\"count\":1}\n");
    cr_assert_str_eq(rows_text(bed, ITEMS, NULL), "1,a,1;2,it's,10:30");
    ASSERT_FAILS(CONTENT(bed, "update", ITEMS, "--bind", "name:s:a"), 1, "UNIQUE constraint failed");
    ASSERT_FAILS(CONTENT(bed, "update", ITEMS), 2, "say what to change with --bind");
    ASSERT_FAILS(CONTENT(bed, "delete", ITEMS, "--sort", "name"), 2, "content delete has no use for --sort");
    ASSERT_FAILS(CONTENT(bed, "delete", ITEMS, "--where-arg", "a"), 1, "the selection takes 0 values, not 1");
    ASSERT_PRINTS(CONTENT(bed, "delete", ITEMS), "Deleted 2 rows\n");
}

Test(command, call_prints_the_bundle_that_comes_back) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);

    ASSERT_PRINTS(CONTENT(bed, "call", PLAIN, "--method", "echo", "--arg", "\x1b", "--bind", "n:i:7"),
                  "{\"argument\":\"\\u001b\",\"n\":7}\n");
    ASSERT_PRINTS(CONTENT(bed, "call", PLAIN, "--method", "nothing"), "");
    ASSERT_PRINTS(CONTENT(bed, "call", PLAIN, "--method", "nothing", "--json"), "{\"result\":null}\n");
    ASSERT_FAILS(CONTENT(bed, "call", PLAIN), 2, "name the method");
}

Test(command, read_copies_the_bytes_but_escapes_them_for_a_terminal) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(char) amctl = test_build_path("bin/amctl");
    AUTO_FD file = OK(am_content_open_file(PLAIN "/files/a", O_WRONLY | O_CREAT, &error));
    AUTO_FD terminal = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
    char shown[64] = "";

    cr_assert_eq(write(file, "\x1b[2J\nb", 6), 6);
    ASSERT_PRINTS(CONTENT(bed, "read", PLAIN "/files/a"), "\x1b[2J\nb");
    ASSERT_PRINTS(CONTENT(bed, "read", PLAIN "/files/a", "--json"), "{\"hex\":\"1b5b324a0a62\"}\n");
    ASSERT_FAILS(CONTENT(bed, "read", PLAIN "/files/b"), 1, "there is nothing at " PLAIN "/files/b");

    cr_assert(terminal >= 0 && unlockpt(terminal) == 0);
    testbed_run_ok(bed, "/bin/sh",
                   ARGS("-c", "\"$0\" content read --uri " PLAIN "/files/a >\"$1\"", amctl, ptsname(terminal)));
    for (size_t length = 0; !strstr(shown, "\nb\r\n"); length = strlen(shown))
        cr_assert(test_poll(terminal, am_after(TEST_PATIENCE)) &&
                  read(terminal, shown + length, sizeof(shown) - 1 - length) > 0);
    cr_assert_str_eq(shown, "\\x1b[2J\r\nb\r\n");
}

Test(command, watch_prints_each_change) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    AM_AUTO(char) amctl = test_build_path("bin/amctl");
    Child *watchers[2];

    for (int json = 0; json < 2; json++) {
        watchers[json] =
            testbed_spawn(bed, "/bin/sh",
                          ARGS("-c", "exec \"$0\" content watch --uri " ITEMS " $1 2>&1", amctl, json ? "--json" : ""));
        cr_assert_str_eq(child_read_line(watchers[json]), "Watching " ITEMS);
    }
    OK(INSERT(ITEMS, "name", "a") ?: am_content_delete(ITEMS, NULL, NULL, NULL, &error));
    cr_assert_str_eq(child_read_line(watchers[0]), "insert " ITEMS "/1");
    cr_assert_str_eq(child_read_line(watchers[0]), "delete " ITEMS);
    cr_assert_str_eq(child_read_line(watchers[1]), "{\"kind\":\"insert\",\"uri\":\"" ITEMS "/1\"}");
    ASSERT_FAILS(CONTENT(bed, "watch", "content://absent"), 1, "no provider has the authority");
}

Test(command, a_uri_that_is_no_content_uri_is_wrong_usage) {
    AM_AUTO(Testbed) bed = testbed_start(NULL);

    for (const char *const *operation = ARGS("query", "insert", "delete", "read", "watch"); *operation; operation++)
        ASSERT_FAILS(CONTENT(bed, *operation, "notes"), 2, "is not a content URI");
}

Test(command, a_projection_may_have_spaces_around_its_names) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);

    OK(INSERT(ITEMS, "name", "a"));
    ASSERT_PRINTS(CONTENT(bed, "query", ITEMS, "--projection", " _id , name", "--json"),
                  "[{\"_id\":1,\"name\":\"a\"}]\n");
}

Test(command, columns_of_one_name_all_appear_in_json) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);

    OK(INSERT(ITEMS, "name", "a"));
    ASSERT_PRINTS(CONTENT(bed, "query", ITEMS, "--projection", "value,name,name,value", "--json"),
                  "[{\"value\":null,\"name\":\"a\",\"name:3\":\"a\",\"value:4\":null}]\n");
}
