/* The home activity, which is started whenever the stack is empty. Starts that follow each other closely back off,
 * whatever ended the last, and it is never given up: a machine that nobody watches has no other way to its screen. */

#include <libapp/log.h>
#include <unistd.h>

#include "amsd/activity/activity.h"
#include "amsd/process/status.h"
#include "base/text.h"
#include "base/util.h"

bool activity_is_home(const Activity *activity) {
    return text_equal(activity->name, activity->activities->context->config.home);
}

/* amsd asks as an administrator does, and so lifts a bad mark. */
static int home_start(Activities *activities, AmError *error) {
    const Caller self = {.pid = getpid(), .uid = geteuid()};
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(StartReport) report = NULL;
    int64_t id;

    const int r = am_intent_new_for(activities->context->config.home, &intent, error);
    if (r < 0)
        return r;
    if (am_intent_set_action(intent, AM_ACTION_MAIN) < 0 || am_intent_add_category(intent, AM_CATEGORY_HOME) < 0)
        return am_error_set_errno(error, ENOMEM, "%m");
    am_intent_set_flags(intent, AM_FLAG_ACTIVITY_NEW_TASK);

    const ActivityRequest request = {.intent = intent, .request_code = -1, .essential = true};
    return activities_start(activities, &self, &request, &report, &id, error);
}

static void home_back_off(Activities *activities) {
    const Context *context = activities->context;
    const uint64_t delay = config_restart_delay(&context->config, activities->home.starts);
    AM_AUTO(char) detail = text_format("in %s", duration_text(delay).text);

    activities->home.state = HOME_BACKING_OFF;
    timer_start(&activities->home.timer, delay);
    event_log_emit(context->events, "activity", context->config.home, "restarting", 0, detail);
}

void home_settle(Activities *activities) {
    const Context *context = activities->context;
    const uint64_t now = clock_now(context->clock);
    Home *home = &activities->home;
    AM_AUTO_ERROR(error);

    if (!*context->config.home || home->state == HOME_BACKING_OFF || home->state == HOME_MISSING)
        return;
    if (home->state == HOME_READY && now - home->start_time >= context->config.restart_reset_time)
        home->starts = 0;
    if (home->state == HOME_READY && home->starts > 0) {
        home_back_off(activities);
        return;
    }

    home->state = HOME_READY;
    home->starts += home->starts < UINT32_MAX;
    home->start_time = now;
    free(AM_TAKE(home->last_failure));
    const int r = home_start(activities, &error);
    if (r >= 0)
        return;

    am_log(AM_LOG_WARNING, "cannot start the home activity: %s", am_error_message(&error));
    if (r == -ENOENT)
        home->state = HOME_MISSING;
    else
        home_back_off(activities);
}

static void home_on_timer(Timer *timer) {
    Activities *activities = CONTAINER_OF(timer, Activities, home.timer);

    activities->home.state = HOME_DUE;
    activities_settle(activities);
}

void home_retry(Activities *activities, const char *package) {
    const char *rest = package ? text_skip_prefix(activities->context->config.home, package) : "/";

    if (!rest || *rest != '/')
        return;
    timer_stop(&activities->home.timer);
    activities->home.state = HOME_READY;
    activities->home.starts = 0;
}

int home_list(const Activities *activities, ComponentStatusArray *statuses) {
    const Home *home = &activities->home;

    if (home->state != HOME_BACKING_OFF || stack_front(activities))
        return 0;

    ComponentStatus *status = status_append(statuses, "activity", activities->context->config.home, "restarting", 0);
    if (!status)
        return -ENOMEM;
    status->retry_in = timer_remaining(&home->timer);
    return text_replace(&status->last_failure, home->last_failure);
}

void home_init(Activities *activities) {
    timer_init(&activities->home.timer, activities->context->clock, home_on_timer);
}

void home_deinit(Activities *activities) {
    timer_stop(&activities->home.timer);
    free(activities->home.last_failure);
}
