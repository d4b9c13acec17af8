/* The broadcasts that amsd sends itself. */

#include <fcntl.h>
#include <libapp/log.h>
#include <unistd.h>

#include "amsd/broadcast/broadcast.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define KERNEL_BOOT_ID "/proc/sys/kernel/random/boot_id"

/* `sending.intent` is NULL when memory has run out. */
static bool system_send(Broadcasts *broadcasts, Sending sending) {
    const Caller self = {.pid = getpid(), .uid = geteuid()};
    AM_AUTO_ERROR(error);

    sending.automatic = true;
    if (sending.intent && broadcasts_send(broadcasts, &self, &sending, &error) >= 0)
        return true;

    /* Nobody could try again later, so a full disk costs only the copy in the store. */
    sending.transient = true;
    if (sending.intent && broadcasts_send(broadcasts, &self, &sending, &error) >= 0)
        return true;
    am_log(AM_LOG_ERROR, "cannot broadcast %s: %s", am_intent_get_action(sending.intent) ?: "an event",
           sending.intent ? am_error_message(&error) : strerror(ENOMEM));
    return false;
}

static int boot_id_read(const char *path, char id[static BOOT_ID_SIZE]) {
    AUTO_FD fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    const ssize_t length = fd < 0 ? -1 : read(fd, id, BOOT_ID_SIZE - 1);

    if (length < 0)
        return -errno;
    id[length] = '\0';
    id[strcspn(id, "\n")] = '\0';
    return *id ? 0 : -ENODATA;
}

static void system_on_shutdown_timer(Timer *timer) {
    broadcasts_cut_shutdown_short(CONTAINER_OF(timer, Broadcasts, shutdown_timer));
}

int system_init(Broadcasts *broadcasts, AmError *error) {
    const Context *context = broadcasts->context;
    const char *path = *context->config.boot_id_file ? context->config.boot_id_file : KERNEL_BOOT_ID;

    timer_init(&broadcasts->shutdown_timer, context->clock, system_on_shutdown_timer);

    int r = boot_id_read(path, broadcasts->new_boot);
    if (r < 0) {
        am_log(AM_LOG_ERROR, "no boot is announced, since %s gives no id ([boot] id_file in amsd.conf): %s", path,
               strerror(-r));
        return true;
    }
    r = boot_table_has(context->store, broadcasts->new_boot, error);
    if (r > 0)
        *broadcasts->new_boot = '\0';
    return r;
}

/* Should amsd die between the two commits, no receiver has run yet, and the next drops this broadcast for its own. */
void broadcasts_announce_boot(Broadcasts *broadcasts) {
    AM_AUTO(AmIntent) intent = am_intent_new(AM_ACTION_BOOT_COMPLETED);
    AM_AUTO_ERROR(error);

    if (!*broadcasts->new_boot || !system_send(broadcasts, (Sending){.intent = intent}))
        return;
    if (boot_table_save(broadcasts->context->store, broadcasts->new_boot, &error) < 0)
        am_log(AM_LOG_WARNING, "the next amsd will announce this boot again: %s", am_error_message(&error));
    *broadcasts->new_boot = '\0';
}

static AmIntent *package_intent_new(const char *action, const Package *package, bool replacing) {
    AM_AUTO(AmIntent) intent = am_intent_new(action);
    AM_AUTO(char) text = text_format("package:%s", package->name);
    AM_AUTO(AmUri) data = text ? am_uri_parse(text) : NULL;

    if (!intent || !data || am_intent_set_data(intent, data) < 0 ||
        am_intent_put_int32(intent, AM_EXTRA_UID, (int32_t)package->uid) < 0 ||
        (replacing && am_intent_put_bool(intent, AM_EXTRA_REPLACING, true) < 0))
        return NULL;
    return AM_TAKE(intent);
}

/* The package itself hears only of its upgrade, and only once, so that an install starts no process of its own accord.
 */
static void system_announce_package(Broadcasts *broadcasts, const char *action, const Package *package,
                                    bool replacing) {
    AM_AUTO(AmIntent) intent = package_intent_new(action, package, replacing);
    const bool for_itself_too = text_equal(action, AM_ACTION_PACKAGE_REPLACED);

    system_send(broadcasts, (Sending){.intent = intent, .except_package = for_itself_too ? NULL : package->name});
}

static void system_announce_upgrade(Broadcasts *broadcasts, const Package *package) {
    AM_AUTO(AmIntent) own = am_intent_new(AM_ACTION_MY_PACKAGE_REPLACED);

    system_announce_package(broadcasts, AM_ACTION_PACKAGE_REMOVED, package, true);
    system_announce_package(broadcasts, AM_ACTION_PACKAGE_ADDED, package, true);
    system_announce_package(broadcasts, AM_ACTION_PACKAGE_REPLACED, package, true);
    system_send(broadcasts, (Sending){.intent = am_intent_set_package(own, package->name) < 0 ? NULL : own});
}

void broadcasts_on_package(Broadcasts *broadcasts, PackageEvent event, const Package *package) {
    if (event == PACKAGE_ADDED) {
        system_announce_package(broadcasts, AM_ACTION_PACKAGE_ADDED, package, false);
    } else if (event == PACKAGE_REPLACED) {
        system_announce_upgrade(broadcasts, package);
    } else if (event == PACKAGE_REMOVED) {
        stickies_forget(broadcasts, package->name);
        system_announce_package(broadcasts, AM_ACTION_PACKAGE_REMOVED, package, false);
    }
}

void broadcasts_cut_shutdown_short(Broadcasts *broadcasts) {
    const AmRunFn then = AM_TAKE(broadcasts->after_shutdown);

    timer_stop(&broadcasts->shutdown_timer);
    if (then)
        then(broadcasts->shutdown_userdata);
}

static void system_on_shutdown_done(void *userdata, UNUSED const BroadcastResult *result, UNUSED const AmError *error) {
    Broadcasts *broadcasts = userdata;

    if (broadcasts->after_shutdown)
        timer_start(&broadcasts->shutdown_timer, 0);
}

/* It is not ordered, so that one receiver that is stuck cannot use up the time of the others. */
void broadcasts_announce_shutdown(Broadcasts *broadcasts, AmRunFn then, void *userdata) {
    AM_AUTO(AmIntent) intent = am_intent_new(AM_ACTION_SHUTDOWN);
    const Sending sending = {
        .intent = intent,
        .transient = true,
        .awaits_registered = true,
        .done = system_on_shutdown_done,
        .userdata = broadcasts,
    };

    broadcasts->after_shutdown = then;
    broadcasts->shutdown_userdata = userdata;
    timer_start(&broadcasts->shutdown_timer, broadcasts->context->config.shutdown_timeout);
    if (!system_send(broadcasts, sending) || timer_remaining(&broadcasts->shutdown_timer) == 0)
        broadcasts_cut_shutdown_short(broadcasts);
}
