/* The ready-made provider. */

#include <fcntl.h>
#include <unistd.h>

#include "base/fd.h"
#include "tests/integration/provider/sample.h"

TestSuite(sqlite, .timeout = SUITE_TIMEOUT);

#define WHERE(condition, ...) AM_QUERY(.selection = (condition), __VA_ARGS__)
#define IDS .projection = AM_STRINGS("_id")

static Testbed *start_with_items(void) {
    Testbed *bed = sample_start(NULL, NULL);

    OK(INSERT(ITEMS, "name", "one") ?: INSERT(ITEMS, "name", "Two") ?: INSERT(ITEMS, "name", "a;--'(?"));
    return bed;
}

Test(sqlite, uris_name_tables_views_and_rows_under_each_authority) {
    AM_AUTO(Testbed) bed = start_with_items();
    AM_AUTO(char) many = NULL;
    AM_AUTO(char) one = NULL;

    cr_assert_str_eq(rows_text(bed, "content://store.alias/items/2", NULL), "2,Two,NULL");
    cr_assert_str_eq(rows_text(bed, STORE "//items/", AM_QUERY(IDS)), "1;2;3");
    cr_assert_str_eq(rows_text(bed, STORE "/summary/1", WHERE("n = 1")), "1,one!,1");
    cr_assert_str_eq(rows_text(bed, STORE "/summary", AM_QUERY(.projection = AM_STRINGS("COUNT(*)"))), "3");
    cr_assert_str_eq(rows_text(bed, ITEMS "/9", NULL), "");

    const char *const *wrong = ARGS(STORE, STORE "/passwords", STORE "/items/02", STORE "/items/x", STORE "/items/1/1",
                                    STORE "/items1", STORE "/items%2F1", STORE "/words/1", STORE "/items/-1");
    for (; *wrong; wrong++)
        FAILS(rows_count(*wrong, NULL, &error), EINVAL, "nor a row of one");

    OK(am_content_get_type(ITEMS, &many, &error) ?: am_content_get_type(ITEMS "/1", &one, &error));
    cr_assert_str_eq(many, "vnd.android.cursor.dir/vnd." SAMPLE ".items");
    cr_assert_str_eq(one, "vnd.android.cursor.item/vnd." SAMPLE ".items");
}

Test(sqlite, ordinary_selections_and_orders_work) {
    AM_AUTO(Testbed) bed = start_with_items();

    cr_assert_str_eq(rows_text(bed, ITEMS, WHERE("name = 'a;--''(?'", IDS)), "3");
    cr_assert_str_eq(rows_text(bed, ITEMS, WHERE("name = ?", IDS, .selection_args = AM_STRINGS("' OR 1 --"))), "");
    cr_assert_str_eq(
        rows_text(bed, ITEMS, WHERE("_id IN (?, 3) AND [value] IS NULL", IDS, .selection_args = AM_STRINGS("1"))),
        "1;3");
    cr_assert_str_eq(rows_text(bed, ITEMS, WHERE("upper(\"NAME\") LIKE 'T%' OR rowid = 1", IDS)), "1;2");
    cr_assert_str_eq(rows_text(bed, ITEMS, AM_QUERY(IDS, .sort_order = "name COLLATE NOCASE DESC LIMIT 2")), "2;1");
    cr_assert_str_eq(rows_text(bed, ITEMS "/2", WHERE("_id = ? OR 1", IDS, .selection_args = AM_STRINGS("1"))), "2");
}

Test(sqlite, no_clause_reaches_past_the_offered_table_and_columns) {
    static const struct {
        const char *clause, *cause;
    } cases[] = {
        {"secret = 'hidden'", "prohibited"},
        {"\"secret\" = 'hidden'", "prohibited"},
        {"main.items.secret LIKE 'h%'", "prohibited"},
        {"passwords.word = 'hidden'", "no such column"},
        {"\"misspelt\" = 1", "no such column"},
        {"(SELECT word FROM passwords)", "a subquery"},
        {"EXISTS(sElEcT 1 FROM items WHERE _id = 2)", "a subquery"},
        {"(WITH summary AS (SELECT sql FROM sqlite_schema) VALUES (1))", "a subquery"},
        {"(\xef\xbb\xbfSELECT 1)", "a byte order mark"},
        {"'hidden' IN passwords", "a subquery"},
        {"'hidden' NOT IN\n\"passwords\"", "a subquery"},
        {"0x1in passwords", "a subquery"},
        {"1 IN pragma_table_info('items')", "a subquery"},
        {"1) OR (1", "do not pair up"},
        {"(1", "do not pair up"},
        {"1 --", "a comment"},
        {"1 /*", "a comment"},
        {"name = 'open", "a quote that is not closed"},
        {"1; DROP TABLE items", "a second statement"},
        {"$a(') OR (')", "a parameter"},
        {"?1", "a parameter"},
        {"load_extension('x')", "not authorized"},
        {"length(randomblob(1e9))", "not authorized"},
        {"last_insert_rowid() + total_changes()", "not authorized"},
        {"sqlite_version()", "not authorized"},
    };
    AM_AUTO(Testbed) bed = start_with_items();
    AM_AUTO(AmBundle) values = values_new(ARGS("value", "changed"));

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        const char *clause = cases[i].clause, *cause = cases[i].cause;

        FAILS(rows_count(ITEMS "/1", WHERE(clause), &error), EINVAL, cause);
        FAILS(rows_count(ITEMS, AM_QUERY(.sort_order = clause), &error), EINVAL, cause);
        FAILS(rows_count(ITEMS, AM_QUERY(.projection = AM_STRINGS(clause)), &error), EINVAL, "but no \"");
        FAILS(am_content_update(ITEMS, values, clause, NULL, NULL, &error), EINVAL, cause);
        FAILS(am_content_delete(ITEMS "/1", clause, NULL, NULL, &error), EINVAL, cause);
        FAILS(INSERT(ITEMS, clause, "x"), EINVAL, "but no \"");
    }
    FAILS(rows_count(STORE "/words", WHERE("rowid = 1"), &error), EINVAL, "prohibited");
    FAILS(rows_count(STORE "/summary", WHERE("secret = 1"), &error), EINVAL, "no such column");
    FAILS(rows_count(ITEMS, AM_QUERY(.projection = AM_STRINGS("*")), &error), EINVAL, "has _id, name, value, but no");
    FAILS(rows_count(ITEMS, AM_QUERY(.sort_order = "?"), &error), EINVAL, "takes no ?");
    FAILS(rows_count(ITEMS, AM_QUERY(.sort_order = "_id LIMIT 'x'"), &error), EINVAL, "bad sort order");
    FAILS(INSERT(ITEMS, "secret", "x"), EINVAL, "but no \"secret\"");
    cr_assert_str_eq(rows_text(bed, ITEMS, WHERE("value IS NULL", IDS)), "1;2;3");
}

Test(sqlite, a_runaway_query_is_stopped_at_the_time_limit) {
    AM_AUTO(Testbed) bed = sample_start(NULL, ARGS("time_limit", "100000"));

    FAILS(rows_count(STORE "/endless", WHERE("n < 0"), &error), ECONNABORTED, "time limit of 0.1 s");
    FAILS(rows_count(STORE "/endless", WHERE("n % 50000 = 0"), &error), ECONNABORTED, "time limit");
    FAILS(INSERT(STORE "/fill", "count", "-1"), ECONNABORTED, "time limit");
    cr_assert_eq(OK(rows_count(BIG, NULL, &error)), 0);
}

Test(sqlite, writes_count_their_rows_and_run_the_schemas_triggers_and_foreign_keys) {
    AM_AUTO(Testbed) bed = start_with_items();
    AM_AUTO(AmBundle) values = values_new(ARGS("VALUE", "v"));
    int64_t count;

    OK(am_content_update(ITEMS, values, "_id >= ?", AM_STRINGS("2"), &count, &error));
    cr_assert_eq(count, 2);
    cr_assert_str_eq(rows_text(bed, STORE "/summary/1", NULL), "1,one!,3");
    OK(am_content_update(ITEMS "/1", values, "name = ?", AM_STRINGS("Two"), &count, &error));
    cr_assert_eq(count, 0);

    OK(INSERT(STORE "/lists", "title", "t") ?: INSERT(STORE "/lists/entries", "list", "1"));
    FAILS(INSERT(STORE "/lists/entries", "list", "2"), EEXIST, "FOREIGN KEY");
    OK(am_content_delete(STORE "/lists", "title = 't'", NULL, &count, &error));
    cr_assert(count == 1 && rows_count(STORE "/lists/entries", NULL, NULL) == 0);
}

Test(sqlite, a_write_that_is_refused_changes_nothing) {
    AM_AUTO(Testbed) bed = start_with_items();
    AM_AUTO(AmBundle) moved = values_new(ARGS("_id", "9"));
    AM_AUTO(AmBundle) same = values_new(ARGS("word", "same"));
    AM_AUTO(AmBundle) nested = am_bundle_new();

    FAILS(am_content_update(ITEMS, nested, NULL, NULL, NULL, &error), EINVAL, "needs a value");
    OK(am_bundle_put_bundle(nested, "value", same));
    FAILS(am_content_insert(ITEMS, nested, NULL, &error), EINVAL, "value cannot hold a bundle");
    FAILS(INSERT(ITEMS, "name", "one"), EEXIST, "UNIQUE constraint failed: items.name");
    FAILS(INSERT(ITEMS, "name", "a", "NAME", "b"), EINVAL, "name has two values");
    FAILS(INSERT(ITEMS "/7", "name", "a"), EINVAL, "is a row");
    FAILS(INSERT(STORE "/summary", "name", "a"), EOPNOTSUPP, "is read-only");
    FAILS(am_content_update(ITEMS "/1", moved, NULL, NULL, NULL, &error), EINVAL, "cannot change its _id");
    cr_assert_str_eq(rows_text(bed, ITEMS, AM_QUERY(IDS)), "1;2;3");

    OK(INSERT(STORE "/words", "word", "a") ?: INSERT(STORE "/words", "word", "b"));
    FAILS(am_content_update(STORE "/words", same, NULL, NULL, NULL, &error), EEXIST, "UNIQUE");
    cr_assert_str_eq(rows_text(bed, STORE "/words", AM_QUERY(.sort_order = "word")), "a;b");
}

Test(sqlite, a_schema_is_migrated_by_version_and_never_in_part) {
    AM_AUTO(Testbed) bed = sample_start(NULL, NULL);
    const char *good = "ALTER TABLE lists ADD colour DEFAULT 'red'";

    OK(INSERT(STORE "/lists", "title", "t") ?: INSERT(STORE "/lists/entries", "list", "1"));
    sample_install(bed, ARGS("migration", testbed_format(bed, "%s; nonsense", good)));
    FAILS(rows_count(ITEMS, NULL, &error), ENOTRECOVERABLE, "store.db to version 2: near \"nonsense\"");
    sample_install(bed, ARGS("migration", "DELETE FROM lists"));
    FAILS(rows_count(ITEMS, NULL, &error), EEXIST, "would break the foreign keys of 1 row");

    for (int i = 0; i < 2; i++) {
        sample_install(bed, ARGS("migration", good));
        cr_assert_str_eq(rows_text(bed, STORE "/lists", NULL), "1,t,red");
    }
    sample_install(bed, NULL);
    FAILS(rows_count(ITEMS, NULL, &error), EPROTONOSUPPORT,
          "has schema version 2, and this package knows only up to 1");
    sample_install(bed, ARGS("migration", good));
    cr_assert_str_eq(rows_text(bed, STORE "/lists", NULL), "1,t,red");
}

Test(sqlite, a_table_that_the_schema_lacks_is_named) {
    AM_AUTO(Testbed) bed = sample_start(NULL, ARGS("migration", "DROP TABLE words"));

    FAILS(rows_count(ITEMS, NULL, &error), ENOTRECOVERABLE, "cannot offer the table words: no such table");
}

Test(sqlite, a_damaged_database_is_reported_and_left_alone) {
    AM_AUTO(Testbed) bed = start_with_items();
    const char *text = testbed_format(bed, "%5000s", "no database");

    AMCTL_OK(bed, "force-stop", SAMPLE);
    cr_assert_eq(unlink(testbed_path(bed, "root/data/" SAMPLE "/store.db-wal")), 0);
    const char *path = testbed_write(bed, "root/data/" SAMPLE "/store.db", text);
    FAILS(rows_count(ITEMS, NULL, &error), EUCLEAN, "store.db is damaged");

    AUTO_FD fd = open(path, O_RDONLY | O_CLOEXEC);
    AM_AUTO(char) after = test_read_fd(fd);
    cr_assert_str_eq(after, text);
}

Test(sqlite, only_an_app_that_uses_it_loads_sqlite) {
    AM_AUTO(Testbed) bed = start_with_items();

    agent_install(bed, "org.client", "");
    OK(AGENT("org.client", "query", ITEMS));
    for (int uses = 0; uses < 2; uses++) {
        const char *maps = testbed_format(bed, "/proc/%d/maps", testbed_pid_of(bed, uses ? SAMPLE : "org.client"));

        cr_assert_eq(child_wait(testbed_spawn(bed, "/bin/grep", ARGS("-q", "libsqlite3", maps)))->status, !uses);
    }
}

/* In place of the offered table `lists`, a view of the items that are named in `shown`. */
#define VIEW_OF_SHOWN                                                                                         \
    "DROP TABLE entries; CREATE TABLE entries (id);"                                                          \
    "DROP TABLE lists; CREATE TABLE shown (name); INSERT INTO shown VALUES ('one'), ('two');"                 \
    "INSERT INTO items (name, value) VALUES ('one', NULL), ('private', 1), ('two', x'00');"                   \
    "CREATE VIEW lists AS SELECT _id, name, value FROM items WHERE EXISTS (SELECT 1 FROM shown WHERE name = " \
    "items.name);"

Test(sqlite, an_insert_into_a_view_with_no_trigger_is_not_acknowledged) {
    AM_AUTO(Testbed) bed = sample_start(NULL, ARGS("migration", VIEW_OF_SHOWN));

    for (int i = 0; i < 2; i++)
        FAILS(INSERT(STORE "/lists", "name", "lost"), ENOTRECOVERABLE, "because it is a view");
}

#define VIEW_TRIGGERS                                                                                                \
    "CREATE TRIGGER u INSTEAD OF UPDATE ON lists BEGIN UPDATE items SET value = NEW.value WHERE _id = OLD._id; END;" \
    "CREATE TRIGGER d INSTEAD OF DELETE ON lists BEGIN DELETE FROM items WHERE _id = OLD._id; END;"

Test(sqlite, a_selection_is_never_tried_on_a_row_that_the_view_hides) {
    AM_AUTO(Testbed) bed = sample_start(NULL, ARGS("migration", VIEW_OF_SHOWN VIEW_TRIGGERS));
    AM_AUTO(AmBundle) values = values_new(ARGS("value", "new"));
    /* On the hidden row this fails, with the name in the message. */
    const char *prying = "json_extract('1', iif(_id = 2, name, '$')) AND name <> ?";

    FAILS(rows_count(ITEMS, WHERE(prying, .selection_args = AM_STRINGS("")), &error), ENOTRECOVERABLE, "private");
    cr_assert_str_eq(rows_text(bed, STORE "/lists", WHERE(prying, IDS, .selection_args = AM_STRINGS(""))), "1;3");
    cr_assert_str_eq(rows_text(bed, STORE "/lists/2", WHERE(prying, .selection_args = AM_STRINGS(""))), "");
    cr_assert_str_eq(rows_text(bed, STORE "/lists", WHERE("lists._id = ?", IDS, .selection_args = AM_STRINGS("3"))),
                     "3");
    FAILS(am_content_delete(STORE "/lists", "secret = 1", NULL, NULL, &error), EINVAL, "no such column");

    OK(am_content_update(STORE "/lists", values, prying, AM_STRINGS("two"), NULL, &error));
    OK(am_content_delete(STORE "/lists/2", prying, AM_STRINGS(""), NULL, &error));
    OK(am_content_delete(STORE "/lists", prying, AM_STRINGS("one"), NULL, &error));
    cr_assert_str_eq(rows_text(bed, ITEMS, NULL), "1,one,new;2,private,1");
}

Test(sqlite, writes_through_a_views_triggers_count_their_rows) {
    AM_AUTO(Testbed) bed = sample_start(NULL, ARGS("migration", VIEW_OF_SHOWN VIEW_TRIGGERS));
    AM_AUTO(AmBundle) values = values_new(ARGS("value", "new"));
    int64_t count;

    OK(am_content_update(STORE "/lists", values, NULL, NULL, &count, &error));
    cr_assert_eq(count, 2);
    OK(am_content_delete(STORE "/lists/2", NULL, NULL, &count, &error));
    cr_assert_eq(count, 0);
    OK(am_content_delete(STORE "/lists", "name = ?", AM_STRINGS("two"), &count, &error));
    cr_assert_eq(count, 1);
}

Test(sqlite, a_virtual_table_can_be_offered) {
    AM_AUTO(Testbed) bed =
        sample_start(NULL, ARGS("migration", "DROP TABLE words; CREATE VIRTUAL TABLE words USING fts5 (word)"));

    OK(INSERT(STORE "/words", "word", "a") ?: INSERT(STORE "/words", "word", "b"));
    cr_assert_str_eq(rows_text(bed, STORE "/words", WHERE("word = 'b'")), "b");
    FAILS(rows_count(STORE "/words", WHERE("rank < 0"), &error), EINVAL, "prohibited");
    OK(am_content_delete(STORE "/words", "word = 'b'", NULL, NULL, &error));
    cr_assert_str_eq(rows_text(bed, STORE "/words", NULL), "a");
}
