#include "amsd/notifier.h"

#include <inttypes.h>
#include <systemd/sd-daemon.h>

#include "base/text.h"
#include "base/util.h"

/* A burst of changes costs one message, and none of them waits for it. */
#define STATUS_DELAY (200 * AM_MSEC)

/* `news` is empty, or a whole line. */
static void notifier_send(Notifier *notifier, const char *news) {
    const size_t n_packages = registry_count_packages(notifier->processes->context->registry);
    const size_t n_processes = process_manager_count(notifier->processes);

    timer_stop(&notifier->status_timer);
    sd_notifyf(false, "%sSTATUS=%s%zu package%s, %zu app process%s", news, notifier->stopping ? "Stopping: " : "",
               n_packages, text_plural(n_packages), n_processes, n_processes == 1 ? "" : "es");
}

static void notifier_on_status_timer(Timer *timer) {
    notifier_send(CONTAINER_OF(timer, Notifier, status_timer), "");
}

static void notifier_ping(Timer *timer) {
    sd_notify(false, "WATCHDOG=1");
    timer_start(timer, CONTAINER_OF(timer, Notifier, ping_timer)->ping_interval);
}

void notifier_ready(Notifier *notifier, const ProcessManager *processes) {
    uint64_t timeout;

    if (!getenv("NOTIFY_SOCKET"))
        return;
    notifier->processes = processes;
    timer_init(&notifier->status_timer, processes->context->clock, notifier_on_status_timer);
    timer_init(&notifier->ping_timer, processes->context->clock, notifier_ping);
    notifier_send(notifier, "READY=1\n");

    /* The variables stay, for the program that an exec brings. Its start has used up some of the time. */
    if (sd_watchdog_enabled(false, &timeout) > 0) {
        notifier->ping_interval = MAX(timeout / 2, AM_MSEC);
        notifier_ping(&notifier->ping_timer);
    }
}

void notifier_deinit(Notifier *notifier) {
    timer_stop(&notifier->status_timer);
    timer_stop(&notifier->ping_timer);
    notifier->processes = NULL;
}

void notifier_refresh(Notifier *notifier) {
    if (notifier->processes && !notifier->status_timer.armed)
        timer_start(&notifier->status_timer, STATUS_DELAY);
}

void notifier_stopping(Notifier *notifier) {
    notifier->stopping = true;
    if (notifier->processes)
        notifier_send(notifier, "STOPPING=1\n");
}

/* The new program gets the watchdog's whole time for its start. */
void notify_reloading(void) {
    sd_notifyf(false, "RELOADING=1\nMONOTONIC_USEC=%" PRIu64 "%s", am_now(),
               sd_watchdog_enabled(false, NULL) > 0 ? "\nWATCHDOG=1" : "");
}

void notify_reload_failed(void) {
    sd_notify(false, "READY=1");
}
