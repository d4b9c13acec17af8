#include "tests/integration/provider/sample.h"
#include "tests/support/proc.h"

#include <signal.h>
#include <unistd.h>

void package_install(Testbed *bed, const char *name, const char *head, const char *components,
                     const char *const *settings) {
    static int serial;
    const char *folder = testbed_format(bed, "package-%d", ++serial);
    AM_AUTO(char) library = test_build_path("test-packages/sample/libsample.so");

    testbed_write(bed, testbed_format(bed, "%s/manifest.xml", folder),
                  testbed_format(bed,
                                 "<manifest package='%s'>%s<application name='.App' library='libsample.so'>%s"
                                 "</application></manifest>",
                                 name, head, components));
    for (; settings && *settings; settings += 2)
        testbed_write(bed, testbed_format(bed, "%s/assets/%s", folder, settings[0]), settings[1]);
    testbed_run_ok(bed, "/bin/cp", ARGS(library, testbed_path(bed, folder)));
    testbed_install(bed, testbed_path(bed, folder));
}

void sample_install(Testbed *bed, const char *const *settings) {
    if (!settings)
        testbed_install(bed, "test-packages/sample");
    else
        package_install(bed, SAMPLE, "", "<provider name='.Store' authorities='store' exported='true'/>", settings);
}

Testbed *sample_start(const char *configuration, const char *const *settings) {
    Testbed *bed = testbed_start(configuration);

    sample_install(bed, settings);
    return bed;
}

void agent_install(Testbed *bed, const char *name, const char *head) {
    package_install(bed, name, head,
                    testbed_format(bed,
                                   "<provider name='.Agent' authorities='%s' exported='true'/>"
                                   "<service name='.Keeper' exported='true'/>",
                                   name),
                    NULL);
}

int agent_do(const char *agent, const char *deed, const char *uri, const char *target, int32_t number, AmError *error) {
    AM_AUTO(AmBundle) extras = am_bundle_new();
    AM_AUTO(AmBundle) result = NULL;
    char root[128];

    snprintf(root, sizeof(root), "content://%s", agent);
    cr_assert(am_bundle_put_string(extras, "target", target) >= 0 &&
              am_bundle_put_int32(extras, "number", number) >= 0);
    return am_content_call(root, deed, uri, extras, &result, error) ?: am_bundle_get_int32(result, "number", -1);
}

void provider_kill(Testbed *bed, const char *process, const char *uri) {
    AM_AUTO(AmProviderReference) reference = NULL;

    OK(am_content_acquire(uri, AM_REFERENCE_UNSTABLE, &reference, &error));
    const pid_t pid = testbed_pid_of(bed, process);
    cr_assert(pid > 0 && proc_signal(pid, SIGKILL) == 0);
    AWAIT_LOOPING(!am_provider_reference_is_alive(reference));
}

int plain_count(const char *name) {
    AM_AUTO(AmBundle) counts = NULL;

    OK(am_content_call(PLAIN, "counts", NULL, NULL, &counts, &error));
    cr_assert(am_bundle_contains(counts, name));
    return am_bundle_get_int32(counts, name, 0);
}

AmBundle *values_new(const char *const *words) {
    AmBundle *values = am_bundle_new();

    for (; *words; words += 2)
        cr_assert_geq(am_bundle_put_string(values, words[0], words[1]), 0);
    return values;
}

int insert_texts(const char *uri, const char *const *words, AmError *error) {
    AM_AUTO(AmBundle) values = values_new(words);

    return am_content_insert(uri, values, NULL, error);
}

void big_fill(int count) {
    char digits[16];

    snprintf(digits, sizeof(digits), "%d", count);
    OK(INSERT(STORE "/fill", "count", digits));
}

int cursor_drain(AmCursor *cursor, AmError *error) {
    int count = 0, r;

    while ((r = am_cursor_next(cursor, error)) > 0)
        count++;
    am_cursor_free(cursor);
    return r < 0 ? r : count;
}

int rows_count(const char *uri, const AmQuery *query, AmError *error) {
    AmCursor *cursor;

    return am_content_query(uri, query, &cursor, error) ?: cursor_drain(cursor, error);
}

const char *rows_text(Testbed *bed, const char *uri, const AmQuery *query) {
    AM_AUTO(AmCursor) cursor = NULL;
    const char *text = "";

    OK(am_content_query(uri, query, &cursor, &error));
    while (OK(am_cursor_next(cursor, &error)))
        for (int i = 0; i < am_cursor_get_column_count(cursor); i++)
            text = testbed_format(bed, "%s%s%s", text,
                                  i > 0   ? ","
                                  : *text ? ";"
                                          : "",
                                  am_cursor_get_text(cursor, i) ?: "NULL");
    return text;
}
