#include "amsd/logs/allowance.h"

#include <libapp/clock.h>

#include "base/util.h"

#define BURST AM_SEC

Allowance *allowance_obtain(Allowance **table, const char *package) {
    const size_t length = strlen(package);
    Allowance *allowance;

    HASH_FIND(hh, *table, package, length, allowance);
    if (!allowance && (allowance = calloc(1, sizeof(*allowance) + length + 1))) {
        memcpy(allowance->package, package, length);
        HASH_ADD_KEYPTR(hh, *table, allowance->package, length, allowance);
        if (!HASH_ADDED(hh, allowance))
            free(AM_TAKE(allowance));
    }
    if (allowance) {
        allowance->n_pipes++;
        allowance->uninstalled = false;
    }
    return allowance;
}

void allowance_release(Allowance **table, Allowance *allowance, const LogSink *sink) {
    if (!allowance || --allowance->n_pipes > 0)
        return;
    if (allowance->uninstalled)
        log_sink_remove(sink, allowance->package);
    HASH_DEL(*table, allowance);
    free(allowance);
}

uint64_t allowance_spend(Allowance *allowance, const Config *config, uint64_t bytes) {
    const uint64_t now = am_now();

    allowance->spent_until =
        MAX(allowance->spent_until, now) + bytes * AM_SEC / ((uint64_t)config->log_kib_per_second * 1024);
    return allowance->spent_until - MIN(allowance->spent_until, now + BURST);
}
