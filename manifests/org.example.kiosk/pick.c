/* Offers the notes of org.example.notes, and returns the chosen one as its result. Where a real screen has a list to
 * tap, this one logs the list, and takes an intent with the extra `title`. */

#include <inttypes.h>
#include <libapp/app.h>
#include <stdio.h>

#define NOTES "content://org.example.notes/notes"

static int finish_with_note(AmActivity *activity, int64_t id, const char *title, AmError *error) {
    char text[sizeof(NOTES) + 24];

    snprintf(text, sizeof(text), NOTES "/%" PRId64, id);
    AM_AUTO(AmUri) uri = am_uri_parse(text);
    AM_AUTO(AmIntent) data = am_intent_new(NULL);
    if (!uri || !data || am_intent_set_data(data, uri) < 0 || am_intent_put_string(data, "title", title) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    return am_activity_finish_with_result(activity, AM_RESULT_OK, data, error);
}

/* `wanted` is NULL while nothing is chosen. */
static int go_through_notes(AmActivity *activity, const char *wanted, AmError *error) {
    AM_AUTO(AmCursor) notes = NULL;

    int r = am_content_query(NOTES, AM_QUERY(.projection = AM_STRINGS("_id", "title")), &notes, error);
    while (r >= 0 && (r = am_cursor_next(notes, error)) > 0) {
        const char *title = am_cursor_get_text(notes, 1) ?: "";

        if (!wanted)
            am_log(AM_LOG_INFO, "on offer: \"%s\"", title);
        else if (strcmp(title, wanted) == 0)
            return finish_with_note(activity, am_cursor_get_int64(notes, 0), title, error);
    }
    return r < 0 || !wanted ? r : am_error_set_errno(error, ENOENT, "no note has the title \"%s\"", wanted);
}

static void on_intent(AmActivity *activity, const AmIntent *intent) {
    AM_AUTO_ERROR(error);

    if (go_through_notes(activity, am_intent_get_string(intent, "title"), &error) < 0)
        am_log(AM_LOG_WARNING, "cannot pick a note: %s", am_error_message(&error));
}

static int on_create(AmActivity *activity, const AmBundle *state, AmError *error) {
    on_intent(activity, state ? NULL : am_activity_get_intent(activity));
    return 0;
}

AM_ACTIVITY(PickActivity, .on_create = on_create, .on_new_intent = on_intent);
