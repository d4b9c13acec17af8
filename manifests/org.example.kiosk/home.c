/* The kiosk's first screen. With no screen to draw on, it logs what it would show. Where a real one has a button, this
 * one takes an intent with the extra `pick`, and then asks for a note. */

#include <libapp/app.h>

#define REQUEST_NOTE 1

typedef struct Home {
    AmWindow *window;
    int32_t n_requests;
} Home;

static void home_free(void *userdata) {
    Home *home = userdata;

    am_window_free(home->window);
    free(home);
}

static void on_focus(void *userdata, AmWindow *window, bool focused) {
    am_log(AM_LOG_INFO, "home %s the focus", focused ? "has" : "has lost");
}

static void on_intent(AmActivity *activity, const AmIntent *intent) {
    Home *home = am_activity_get_userdata(activity);
    AM_AUTO(AmIntent) pick = NULL;
    AM_AUTO_ERROR(error);

    if (!am_intent_get_bool(intent, "pick", false))
        return;
    pick = am_intent_new("org.example.kiosk.PICK");
    if (!pick || am_intent_set_package(pick, "org.example.kiosk") < 0)
        am_log(AM_LOG_ERROR, "out of memory");
    else if (am_activity_start_for_result(activity, pick, REQUEST_NOTE, &error) < 0)
        am_log(AM_LOG_ERROR, "cannot ask for a note: %s", am_error_message(&error));
    else
        home->n_requests++;
}

static int on_create(AmActivity *activity, const AmBundle *state, AmError *error) {
    Home *home = calloc(1, sizeof(*home));

    if (!home)
        return -ENOMEM;
    am_activity_set_userdata(activity, home, home_free);
    home->n_requests = am_bundle_get_int32(state, "requests", 0);

    const int r =
        am_window_new(activity, AM_WINDOW_OPTIONS(.title = "Kiosk", .on_focus = on_focus), &home->window, error);
    if (r < 0)
        return r;

    if (state)
        am_log(AM_LOG_INFO, "home is back in a new process");
    else
        on_intent(activity, am_activity_get_intent(activity));
    return 0;
}

static void on_result(AmActivity *activity, int32_t request_code, int32_t result_code, const AmIntent *data) {
    const Home *home = am_activity_get_userdata(activity);

    if (result_code == AM_RESULT_OK && am_intent_get_data(data))
        am_log(AM_LOG_INFO, "request %d: picked \"%s\", %s", home->n_requests,
               am_intent_get_string(data, "title") ?: "", am_uri_to_string(am_intent_get_data(data)));
    else
        am_log(AM_LOG_INFO, "request %d: nothing was picked", home->n_requests);
}

static void on_save_state(AmActivity *activity, AmBundle *state) {
    const Home *home = am_activity_get_userdata(activity);

    if (am_bundle_put_int32(state, "requests", home->n_requests) < 0)
        am_log(AM_LOG_ERROR, "out of memory");
}

AM_ACTIVITY(HomeActivity, .on_create = on_create, .on_new_intent = on_intent, .on_result = on_result,
            .on_save_state = on_save_state);
