#include "amsd/process/residents.h"

#include <libapp/log.h>

#include "base/text.h"
#include "base/util.h"

typedef struct Resident {
    Residents *residents;
    ProcessUse use;
    Timer timer;
    uint32_t failures; /* in a row */
    UT_hash_handle hh;
    char package[];
} Resident;

struct Residents {
    ProcessManager *processes;
    ProcessListener listener;
    Resident *by_package;
};

static void resident_free(Resident *resident) {
    process_use_end(&resident->use);
    timer_stop(&resident->timer);
    HASH_DEL(resident->residents->by_package, resident);
    free(resident);
}

static void resident_back_off(Resident *resident) {
    const Config *config = &resident->residents->processes->context->config;

    resident->failures += resident->failures < UINT32_MAX;
    timer_start(&resident->timer, config_restart_delay(config, resident->failures));
}

static void resident_on_death(ProcessUse *use, const Process *process) {
    Resident *resident = CONTAINER_OF(use, Resident, use);
    const Context *context = process->manager->context;

    if (process->exit.superseded ||
        clock_now(context->clock) - process->start_time >= context->config.restart_reset_time)
        resident->failures = 0;
    if (process->exit.superseded)
        timer_start(&resident->timer, 0);
    else
        resident_back_off(resident);
}

static void resident_use_process(Resident *resident, Process *process) {
    static const ProcessUseOps ops = {.rank = USE_RANK_OTHER, .died = resident_on_death};

    timer_stop(&resident->timer);
    process_use_begin(&resident->use, &ops, process, ADJ_PERSISTENT);
}

static bool package_is_resident(const Package *package) {
    return package && package->persistent && package->library && package->enabled && !package->stopped;
}

static void resident_on_timer(Timer *timer) {
    Resident *resident = CONTAINER_OF(timer, Resident, timer);
    ProcessManager *processes = resident->residents->processes;
    Package *package = registry_find_package(processes->context->registry, resident->package);
    Process *process;
    AM_AUTO_ERROR(error);

    if (!package_is_resident(package)) {
        resident_free(resident);
    } else if (process_manager_obtain_main(processes, package, &process, &error) >= 0) {
        resident_use_process(resident, process);
    } else {
        am_log(AM_LOG_WARNING, "%s", am_error_message(&error));
        resident_back_off(resident);
    }
}

static Resident *resident_find(const Residents *residents, const char *package) {
    Resident *resident;

    HASH_FIND_STR(residents->by_package, package, resident);
    return resident;
}

/* A new record starts its process at once. NULL when out of memory. */
static Resident *resident_obtain(Residents *residents, const Package *package) {
    const size_t size = strlen(package->name) + 1;
    Resident *resident = resident_find(residents, package->name);

    if (resident)
        return resident;
    resident = calloc(1, sizeof(*resident) + size);
    if (resident) {
        memcpy(resident->package, package->name, size);
        HASH_ADD_STR(residents->by_package, package, resident);
    }
    if (!resident || !HASH_ADDED(hh, resident)) {
        am_log(AM_LOG_ERROR, "out of memory: the persistent package %s is not kept running", package->name);
        free(resident);
        return NULL;
    }

    resident->residents = residents;
    timer_init(&resident->timer, residents->processes->context->clock, resident_on_timer);
    timer_start(&resident->timer, 0);
    return resident;
}

/* A request may have started the process during a back-off. */
static void residents_on_attaching(ProcessListener *listener, Process *process) {
    Residents *residents = CONTAINER_OF(listener, Residents, listener);
    Resident *resident = package_is_resident(process->package) ? resident_obtain(residents, process->package) : NULL;

    if (resident && !resident->use.process && text_equal(process->name, process->package->process))
        resident_use_process(resident, process);
}

static void residents_on_installed(ProcessListener *listener, Package *package) {
    Resident *resident =
        package_is_resident(package) ? resident_obtain(CONTAINER_OF(listener, Residents, listener), package) : NULL;

    if (resident && !resident->use.process) {
        resident->failures = 0;
        timer_start(&resident->timer, 0);
    }
}

static void residents_on_stopping(ProcessListener *listener, const char *package, UNUSED const AmError *cause) {
    Residents *residents = CONTAINER_OF(listener, Residents, listener);
    Resident *resident, *next;

    HASH_ITER(hh, residents->by_package, resident, next)
        if (!package || text_equal(package, resident->package))
            resident_free(resident);
}

Residents *residents_new(ProcessManager *processes) {
    Residents *residents = malloc(sizeof(*residents));

    if (!residents)
        return NULL;
    *residents = (Residents){
        .processes = processes,
        .listener = {.attaching = residents_on_attaching,
                     .stopping = residents_on_stopping,
                     .installed = residents_on_installed,
                     .revived = residents_on_installed},
    };
    process_manager_add_listener(processes, &residents->listener);

    for (Package *package = NULL; (package = registry_next_package(processes->context->registry, package));)
        residents_on_installed(&residents->listener, package);
    return residents;
}

void residents_free(Residents *residents) {
    if (!residents)
        return;
    residents_on_stopping(&residents->listener, NULL, NULL);
    process_manager_remove_listener(residents->processes, &residents->listener);
    free(residents);
}

int64_t residents_retry_in(const Residents *residents, const char *package) {
    const Resident *resident = resident_find(residents, package);

    return resident ? timer_remaining(&resident->timer) : -1;
}
