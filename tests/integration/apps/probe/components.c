#include <libapp/app.h>
#include <math.h>
#include <stdatomic.h>
#include <stdio.h>

#include "base/util.h"
#include "org/test/IProbe.h"
#include "tests/integration/apps/probe/point.h"

__attribute__((constructor)) static void on_load(void) {
    point_pass(POINT_LOAD, 0, NULL);
}

static int on_application_create(UNUSED AmApplication *application, AmError *error) {
    return point_pass(POINT_APPLICATION_CREATE, 0, error);
}

static void on_terminate(UNUSED AmApplication *application) {
    point_pass(POINT_APPLICATION_TERMINATE, 0, NULL);
}

AM_APPLICATION(ProbeApplication, .on_create = on_application_create, .on_terminate = on_terminate);

static int echo(UNUSED void *self, const char *text, char **ret, AmError *error) {
    const int r = point_pass(POINT_METHOD, 0, error);

    if (r < 0)
        return r;
    *ret = strdup(text);
    return *ret ? 0 : -ENOMEM;
}

static int add(UNUSED void *self, int32_t a, int32_t b, int32_t *ret, UNUSED AmError *error) {
    *ret = a + b;
    return 0;
}

static int count(UNUSED void *self, int32_t *ret, UNUSED AmError *error) {
    static atomic_int calls;

    *ret = ++calls;
    return 0;
}

static int nothing(UNUSED void *self, UNUSED AmError *error) {
    return 0;
}

static int on_service_create(UNUSED AmService *service, AmError *error) {
    return point_pass(POINT_SERVICE_CREATE, 0, error);
}

static AmStartMode on_start(UNUSED AmService *service, UNUSED const AmIntent *intent, UNUSED AmStartFlags flags,
                            int32_t start_id) {
    point_pass(POINT_SERVICE_START, start_id, NULL);
    return AM_START_NOT_STICKY;
}

static AmBinder *on_bind(AmService *service, UNUSED const AmIntent *intent) {
    static const IProbeOps ops = {.echo = echo, .add = add, .count = count, .nothing = nothing};

    return point_pass(POINT_SERVICE_BIND, 0, NULL) < 0 ? NULL : iprobe_new(&ops, service);
}

static bool on_unbind(UNUSED AmService *service, UNUSED const AmIntent *intent) {
    point_pass(POINT_SERVICE_UNBIND, 0, NULL);
    return false;
}

static void on_destroy(UNUSED AmService *service) {
    point_pass(POINT_SERVICE_DESTROY, 0, NULL);
}

AM_SERVICE(ProbeService, .on_create = on_service_create, .on_start = on_start, .on_bind = on_bind,
           .on_unbind = on_unbind, .on_destroy = on_destroy);
/* It passes no point, so starting it brings up the process alone. */
AM_SERVICE(SpareService, .on_create = NULL);

/* The intent's fields and the types of its extras, which JSON does not show. */
static char *describe_intent(const AmIntent *intent) {
    const AmBundle *extras = am_intent_get_extras(intent);
    char *text = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&text, &size);

    if (!out)
        abort();
    fprintf(out, "action=%s data=%s type=%s package=%s flags=%#x", am_intent_get_action(intent) ?: "",
            am_intent_get_data(intent) ? am_uri_to_string(am_intent_get_data(intent)) : "",
            am_intent_get_type(intent) ?: "", am_intent_get_package(intent) ?: "", am_intent_get_flags(intent));
    for (size_t i = 0; i < am_intent_get_category_count(intent); i++)
        fprintf(out, " category=%s", am_intent_get_category(intent, i));
    for (size_t i = 0; i < am_bundle_count(extras); i++)
        fprintf(out, " %s:%s", am_bundle_key_at(extras, i),
                am_value_type_name(am_value_get_type(am_bundle_value_at(extras, i))));
    fclose(out);
    return text;
}

static void on_receive(AmBroadcast *broadcast, const AmIntent *intent) {
    AM_AUTO(char) description = describe_intent(intent);
    AM_AUTO_ERROR(error);

    if (point_pass(POINT_RECEIVE, 0, &error) < 0)
        am_broadcast_fail(broadcast, &error);
    else if (am_broadcast_is_ordered(broadcast))
        am_broadcast_set_result(broadcast, 4, description, am_intent_get_extras(intent));
}

static void on_late_receive(AmBroadcast *broadcast, UNUSED const AmIntent *intent) {
    if (am_broadcast_is_ordered(broadcast))
        am_broadcast_set_result(broadcast, am_broadcast_get_result_code(broadcast) * 10 + 2, "late", NULL);
}

AM_RECEIVER(ProbeReceiver, .on_receive = on_receive);
AM_RECEIVER(LateReceiver, .on_receive = on_late_receive);

static int on_provider_create(UNUSED AmProvider *provider, AmError *error) {
    return point_pass(POINT_PROVIDER_CREATE, 0, error);
}

static void add_sample_rows(AmCursor *cursor) {
    AmRow *row = am_cursor_add_row(cursor);

    am_row_add_int64(row, INT64_MIN);
    am_row_add_text(row, "\xe6\x97\xa5\xe6\x9c\xac");
    am_row_add_double(row, 0.1);

    row = am_cursor_add_row(cursor);
    am_row_add_blob(row, (const uint8_t[]){0x00, 0xff}, 2);
    am_row_add_text_sized(row, "a\0\x1b\xff", 4);
    am_row_add_null(row);

    row = am_cursor_add_row(cursor);
    am_row_add_double(row, INFINITY);
    am_row_add_text(row, "");
    am_row_add_int64(row, 7);
}

/* content://org.test.probe/N has N numbered rows; any other URI has cells of every type. */
static int query(UNUSED AmProvider *provider, const AmUri *uri, UNUSED const AmQuery *request, AmCursor **ret,
                 AmError *error) {
    int64_t n_rows = 0;

    int r = point_pass(POINT_QUERY, 0, error);
    if (r >= 0)
        r = am_cursor_new_matrix(AM_STRINGS("a", "b", "c"), 3, ret);
    if (r < 0)
        return r;

    if (am_uri_get_id(uri, &n_rows) < 0)
        add_sample_rows(*ret);
    for (int64_t i = 0; i < n_rows; i++)
        am_row_add_int64(am_cursor_add_row(*ret), i);
    return 0;
}

static void print_value(FILE *out, const AmValue *value) {
    const AmValueType type = am_value_get_type(value);

    fprintf(out, "%s:", am_value_type_name(type));
    if (type == AM_VALUE_STRING)
        fputs(am_value_get_string(value), out);
    else if (type == AM_VALUE_BOOL)
        fputs(am_value_get_bool(value, false) ? "true" : "false", out);
    else if (type == AM_VALUE_FLOAT || type == AM_VALUE_DOUBLE)
        fprintf(out, "%g", am_value_get_double(value, 0));
    else if (type != AM_VALUE_NULL)
        fprintf(out, "%lld", (long long)am_value_get_int64(value, 0));
}

/* The new row's URI spells out the values. */
static int insert(UNUSED AmProvider *provider, const AmUri *uri, const AmBundle *values, AmUri **ret, AmError *error) {
    AM_AUTO(char) text = NULL;
    size_t size = 0;

    const int r = point_pass(POINT_INSERT, 0, error);
    if (r < 0)
        return r;

    FILE *out = open_memstream(&text, &size);
    if (!out)
        return -ENOMEM;
    fputs(am_uri_to_string(uri), out);
    for (size_t i = 0; i < am_bundle_count(values); i++) {
        fprintf(out, "/%s=", am_bundle_key_at(values, i));
        print_value(out, am_bundle_value_at(values, i));
    }
    fclose(out);

    *ret = am_uri_parse(text);
    return *ret ? 0 : -ENOMEM;
}

AM_PROVIDER(ProbeProvider, .on_create = on_provider_create, .query = query, .insert = insert);
