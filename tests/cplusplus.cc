// The macros that make options, tables and lists, as C++ uses them. `.ci/run cplusplus` runs it.

#include <cassert>
#include <libapp/app.h>

static void on_text(void *, const char *) {
}
static void on_rows(void *, AmContentResult *, const AmError *) {
}
static void on_missed(void *, const AmError *) {
}

template <typename T> static const T &sized(const T *options) {
    assert(options->size == sizeof(T));
    return *options;
}

static void check_query(const AmQuery *query) {
    assert(strcmp(sized(query).projection[1], "title") == 0 && !query->projection[2] && !query->selection);
    assert(strcmp(query->selection_args[0], "Milk") == 0 && !query->selection_args[1]);
}

static void check_schema(const AmSchema *schema) {
    assert(strcmp(sized(sized(schema).tables[0]).name, "a") == 0 && schema->tables[1]->read_only && !schema->tables[2]);
}

AM_ACTIVITY(
    Screen, .on_resume = [](AmActivity *) {});
AM_SQLITE_PROVIDER(Notes, .file = "notes.db", .migrations = AM_STRINGS("CREATE TABLE notes (title TEXT)"),
                   .tables = AM_TABLES(AM_TABLE("notes")));

// It stands in for libapp's, so that this needs no build.
int am_provider_use_sqlite(AmProvider *, const AmSchema *schema, AmError *) {
    return strcmp(sized(schema).tables[0]->name, "notes");
}

int main() {
    char title[] = "Milk";
    const AmBindFlags bind = AM_BIND_AUTO_CREATE | AM_BIND_IMPORTANT;
    const AmReceiverFlags no_flags = 0;

    assert(bind == 0x41 && !no_flags);
    assert(sized(AM_HANDLER_OPS(.destroy = free)).destroy == free);
    assert(sized(AM_CURSOR_OPS(.destroy = free)).destroy == free);
    assert(sized(AM_CONNECTION_OPS(.on_disconnected = on_text)).on_disconnected == on_text);
    assert(sized(AM_RECEIVER_OPS(.on_missed = on_missed)).on_missed == on_missed);
    assert(sized(AM_BROADCAST_OPTIONS(.ordered = true, .code = 3)).code == 3);
    assert(sized(AM_THEN(on_rows, .userdata = title)).callback == on_rows);
    assert(sized(AM_WINDOW_OPTIONS(.title = title)).title == title);
    check_query(AM_QUERY(.projection = AM_STRINGS("_id", "title"), .selection_args = AM_STRINGS(title)));
    check_schema(AM_SCHEMA(.tables = AM_TABLES(AM_TABLE("a"), AM_TABLE("b", .read_only = true))));
    return am_provider_class_Notes.on_create(nullptr, nullptr);
}
