/* Two instances run side by side, each with an agent as its client. In both, every tenth package has a started service,
 * and the steps go round the same number of packages, spread evenly. */

#include <libapp/service.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/IActiveServices.h"
#include "amsd/IPackageManager.h"
#include "app/daemon-link.h"
#include "base/text.h"
#include "base/util.h"
#include "tests/bench/contest.h"
#include "tests/bench/rig.h"
#include "tests/bench/spawn.h"

#define N_PACKAGES 10000
#define PACKAGES_FOR_A_PROCESS 10
#define SCALE 10

/* In shared memory. */
typedef struct Site {
    const Bench *bench;
    const char *name;
    size_t n_packages;
    size_t n_visited; /* how many packages the steps go round */
    size_t n_steps;
    Agent agent;
    Rig rig;
    Cast cast;
} Site;

typedef struct Work {
    const char *name;
    StepFn step;
    size_t steps;
    bool is_warm; /* the same processes take part in every step */
    double limit;
} Work;

/* It has a process, and the one after it has none. */
static size_t site_next_package(Site *site) {
    return site->n_steps++ % site->n_visited * (site->n_packages / site->n_visited);
}

static int service_start(size_t package, bool until_created, Sample *sample, AmError *error) {
    AM_AUTO(AmIntent) intent = NULL;
    AM_AUTO(char) name = NULL;

    int r = am_intent_new_for(service_name(package).text, &intent, error);
    if (r < 0)
        return r;
    const uint64_t start = now_ns();
    r = until_created
            ? DAEMON_CALL_ONCE(SLOT_ACTIVE_SERVICES, error, iactive_services_start_service, intent, true, &name)
            : am_start_service(intent, error);
    sample->value = now_ns() - start;
    return r;
}

static int site_populate(void *userdata, Sample *sample, AmError *error) {
    Site *site = userdata;

    int r = rig_start(&site->rig, site->bench, site->n_packages, error);
    for (size_t i = 0; r >= 0 && i < site->n_packages; i += PACKAGES_FOR_A_PROCESS)
        r = service_start(i, true, sample, error);

    site->cast = (Cast){1, {getpid()}};
    for (size_t i = 0; r >= 0 && i < site->n_visited; i++) {
        Grip grip = {0};

        r = grip_take(&grip, site_next_package(site), error);
        cast_add(&site->cast, grip.pid);
        grip_release(&grip);
    }
    return r < 0 ? r : rig_add_to_cast(&site->rig, &site->cast, error);
}

/* An action that one package has a filter for, in an intent that names no package. */
static int site_resolve(void *userdata, Sample *sample, AmError *error) {
    const size_t package = site_next_package(userdata);
    AM_AUTO(AmIntent) intent = am_intent_new(package_name(package, ".SERVE").text);
    AM_AUTO_CLEAR(VerdictArray) matches = {0};

    if (!intent)
        return am_error_set_errno(error, ENOMEM, "%m");
    const uint64_t start = now_ns();
    const int r =
        DAEMON_CALL(SLOT_PACKAGE_MANAGER, error, ipackage_manager_resolve, LIST_KIND_SERVICES, intent, false, &matches);
    sample->value = now_ns() - start;

    if (r >= 0 && (matches.count != 1 || !text_equal(matches.items[0]->name, service_name(package).text)))
        return am_error_set_errno(error, EBADMSG, "the intent does not resolve to %s", service_name(package).text);
    return r;
}

static int site_bind(void *userdata, Sample *sample, AmError *error) {
    const size_t package = site_next_package(userdata);
    Grip grip = {0};

    const uint64_t start = now_ns();
    const int r = grip_take(&grip, package, error);
    sample->value = now_ns() - start;
    grip_release(&grip);
    return r;
}

static int site_start(void *userdata, Sample *sample, AmError *error) {
    return service_start(site_next_package(userdata), false, sample, error);
}

static int site_bind_cold(void *userdata, Sample *sample, AmError *error) {
    Site *site = userdata;

    return app_bind_cold(&site->rig, site_next_package(site) + 1, sample, error);
}

static int site_start_cold(void *userdata, Sample *sample, AmError *error) {
    const size_t package = site_next_package(userdata) + 1;
    AM_AUTO(AmIntent) intent = NULL;

    int r =
        service_start(package, true, sample, error) ?: am_intent_new_for(service_name(package).text, &intent, error);
    if (r >= 0)
        r = am_stop_service(intent, error);
    return r < 0 ? r : app_end(package, error);
}

static int site_start_up(void *userdata, Sample *sample, AmError *error) {
    Site *site = userdata;
    const int r = rig_restart(&site->rig, sample, error);

    sample->value = site->rig.start_up_time;
    return r;
}

static void sites_add_target(const Bench *bench, const char *work, double ratio, double limit) {
    char name[sizeof(bench->findings->targets[0].name)];

    snprintf(name, sizeof(name), "%s: large, as a multiple of small", work);
    findings_add_target(bench->findings, name, ratio, BOUND_AT_MOST, limit);
}

static Name site_label(const Site *site, const char *work) {
    Name label;

    snprintf(label.text, sizeof(label.text), "%s, %s", work, site->name);
    return label;
}

static int sites_compare(Site *sites, Bench *bench, const Work *work, AmError *error) {
    const Name labels[] = {site_label(&sites[0], work->name), site_label(&sites[1], work->name)};
    Contender contenders[ARRAY_SIZE(labels)];

    for (size_t i = 0; i < ARRAY_SIZE(contenders); i++)
        contenders[i] = (Contender){.name = labels[i].text,
                                    .step = work->step,
                                    .userdata = &sites[i],
                                    .agent = &sites[i].agent,
                                    .cast = work->is_warm ? &sites[i].cast : NULL};
    const int r =
        contest_run(bench, UNIT_NS, bench_steps(bench, work->steps), contenders, ARRAY_SIZE(contenders), error);
    if (r >= 0)
        sites_add_target(bench, work->name, contenders[1].figure->ratio, work->limit);
    return r;
}

static int sites_compare_memory(const Site *sites, const Bench *bench, AmError *error) {
    Figure *figures[2];

    for (size_t i = 0; i < ARRAY_SIZE(figures); i++) {
        Memory memory;
        const int r = cast_read_memory(&(Cast){1, {sites[i].rig.daemon}}, &memory, error);

        if (r < 0)
            return r;
        figures[i] = findings_add_figure(bench->findings, site_label(&sites[i], "daemon's PSS").text, UNIT_KIB,
                                         (double)memory.proportional);
    }
    figures[1]->ratio = figures[1]->median / figures[0]->median;
    sites_add_target(bench, "daemon's PSS", figures[1]->ratio, 12);
    return 0;
}

static int run(Bench *bench, AmError *error) {
    /* The start-up is last, since it replaces the daemon that is in the cast. */
    static const Work works[] = {
        {.name = "resolve", .step = site_resolve, .steps = 500, .is_warm = true, .limit = 1.5},
        {.name = "bind", .step = site_bind, .steps = 200, .is_warm = true, .limit = 1.5},
        {.name = "start", .step = site_start, .steps = 200, .is_warm = true, .limit = 1.5},
        {.name = "cold bind", .step = site_bind_cold, .steps = 15, .limit = 1.5},
        {.name = "cold start", .step = site_start_cold, .steps = 15, .limit = 1.5},
        {.name = "daemon's start-up", .step = site_start_up, .steps = 1, .limit = 12},
    };
    const size_t large = bench_size(bench, N_PACKAGES), small = large / SCALE;
    Site *sites = shared_alloc(2 * sizeof(*sites));
    int r = sites ? 0 : am_error_set_errno(error, ENOMEM, "%m");

    for (size_t i = 0; r >= 0 && i < 2; i++) {
        sites[i] = (Site){.bench = bench,
                          .name = i == 0 ? "small" : "large",
                          .n_packages = i == 0 ? small : large,
                          .n_visited = small / PACKAGES_FOR_A_PROCESS};
        r = agent_start(&sites[i].agent, error) ?: agent_begin(&sites[i].agent, site_populate, &sites[i], error);
    }
    for (size_t i = 0; r >= 0 && i < 2; i++)
        r = agent_await(&sites[i].agent, NULL, error);

    if (r >= 0)
        r = sites_compare_memory(sites, bench, error);
    for (size_t i = 0; r >= 0 && i < ARRAY_SIZE(works); i++)
        r = sites_compare(sites, bench, &works[i], error);
    return r;
}

const Row row_scale = {
    .name = "scale",
    .title = "10,000 packages and 1,000 processes (large), against a tenth of each (small)",
    .run = run,
    .in_memory = true,
};
