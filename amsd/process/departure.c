#include "amsd/process/departure.h"

#include "base/text.h"
#include "base/util.h"

/* Watches one dying process after another. */
typedef struct Departure {
    ProcessUse use;
    ProcessManager *manager;
    int64_t last_sequence; /* later processes are successors */
    AmRunFn gone;
    void *userdata;
    char package[];
} Departure;

static void departure_advance(Departure *departure);

static void departure_on_death(ProcessUse *use, UNUSED const Process *process) {
    departure_advance(CONTAINER_OF(use, Departure, use));
}

static void departure_advance(Departure *departure) {
    static const ProcessUseOps ops = {.rank = USE_RANK_OTHER, .died = departure_on_death};

    for (Process *process = departure->manager->by_sequence; process; process = process->by_sequence.next)
        if (process->state == PROCESS_DYING && process->sequence <= departure->last_sequence &&
            text_equal(process->package->name, departure->package)) {
            process_use_begin(&departure->use, &ops, process, ADJ_NONE);
            return;
        }

    departure->gone(departure->userdata);
    free(departure);
}

void departure_await(ProcessManager *manager, const char *package, AmRunFn gone, void *userdata) {
    const size_t size = strlen(package) + 1;
    Departure *departure = calloc(1, sizeof(*departure) + size);

    /* They have been killed either way. */
    if (!departure) {
        gone(userdata);
        return;
    }
    departure->manager = manager;
    departure->last_sequence = manager->last_sequence;
    departure->gone = gone;
    departure->userdata = userdata;
    memcpy(departure->package, package, size);
    departure_advance(departure);
}
