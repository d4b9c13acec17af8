#include <criterion/criterion.h>
#include <stdio.h>

#include "base/text.h"
#include "base/util.h"
#include "tests/support/child.h"
#include "tests/unit/store/disk.h"

static const char *const groups[] = {"services", "receivers", "providers", "activities", "aliases"};

static json_object *list_at(const Outcome *outcome, const char *key) {
    json_object *list = json_object_object_get(outcome->json, key);

    cr_assert(json_object_is_type(list, json_type_array), "no list %s in %s%s", key, outcome->out, outcome->err);
    return list;
}

static size_t count_at(const Outcome *outcome, const char *key) {
    return json_object_array_length(list_at(outcome, key));
}

static Child *check(const char *const *arguments, const char *text) {
    disk_write("manifest.xml", text);
    return child_spawn("bin/amctl", arguments);
}

TestSuite(check, .init = disk_set_up, .fini = disk_tear_down);

Test(check, lists_the_components_and_passes_with_warnings) {
    AM_AUTO(Child) child =
        check(ARGS("check", ".", "--package", "org.x", "--define", "n=S"),
              "<manifest><application><service name='.${n}' exported='true'/><servce/></application></manifest>");
    const Outcome *outcome = child_wait(child);

    cr_assert_eq(outcome->status, 0);
    cr_assert_str_eq(outcome->out, "org.x\n  service   org.x/.S  exported\n");
    cr_assert_not_null(strstr(outcome->err, "warning: ./manifest.xml:1: <servce>"));
}

Test(check, prints_its_json_on_errors_too) {
    AM_AUTO(Child) broken =
        check(ARGS("--json", "check", "manifest.xml"),
              "<manifest package='org.x'><application><service name='.S'/>\n<service/></application></manifest>");
    AM_AUTO(Child) absent = child_spawn("bin/amctl", ARGS("check", "absent.xml", "--json"));
    const Outcome *outcome = child_wait(broken);

    cr_assert_eq(outcome->status, 1);
    cr_assert_eq(count_at(outcome, "services"), 1);
    cr_assert_eq(count_at(outcome, "errors"), 1);
    cr_assert_not_null(strstr(outcome->err, "manifest.xml:2: "));

    outcome = child_wait(absent);
    cr_assert_eq(outcome->status, 1);
    cr_assert_eq(count_at(outcome, "aliases"), 0);
    cr_assert_eq(count_at(outcome, "errors"), 1);
}

Test(check, a_define_with_no_value_is_wrong_usage) {
    AM_AUTO(Child) child = child_spawn("bin/amctl", ARGS("check", "manifest.xml", "--define", "key"));

    cr_assert_eq(child_wait(child)->status, 2);
}

/* `row` is a line of EXPECTED.tsv: a file, its package or "-", the size of each group, and the number of filters. */
static void assert_counts(const char *folder, char *row) {
    AM_AUTO(char) path = text_format("%s/%s", folder, strsep(&row, "\t"));
    const char *package = strsep(&row, "\t");
    AM_AUTO(Child) child =
        child_spawn("bin/amctl", ARGS("check", "--json", path, *package == '-' ? "--package" : NULL, "org.x"));
    const Outcome *outcome = child_wait(child);
    int64_t filters = 0;

    cr_assert_eq(outcome->status, 0, "%s", outcome->err);
    cr_assert_null(strstr(outcome->out, "did you mean"), "%s", outcome->out);
    for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
        json_object *list = list_at(outcome, groups[i]);

        cr_expect_eq(json_object_array_length(list), strtoul(row, &row, 10), "%s of %s", groups[i], path);
        for (size_t j = 0; j < json_object_array_length(list); j++)
            filters += json_object_get_int64(json_object_object_get(json_object_array_get_idx(list, j), "filters"));
    }
    cr_expect_eq(filters, strtol(row, NULL, 10), "filters of %s", path);
}

/* These are other people's files, so they are not part of the tree. */
Test(check, reads_the_manifests_of_public_android_apps) {
    /* Through tests/, which leads to the real tree where SOURCE_DIR is bootstrap's folder of links. */
    const char *folder = getenv("AMS_TEST_MANIFESTS") ?: SOURCE_DIR "/tests/../../shared/manifests";
    AM_AUTO(char) path = text_format("%s/EXPECTED.tsv", folder);
    FILE *table = fopen(path, "re");
    char row[512];
    size_t rows = 0;

    if (!table)
        cr_skip_test("there is no %s; AMS_TEST_MANIFESTS names the folder", path);
    while (fgets(row, sizeof(row), table))
        if (rows++ > 0)
            assert_counts(folder, row);
    fclose(table);
    cr_assert_gt(rows, 1);
}
