#include "tests/bench/usage.h"

#include <glob.h>
#include <stdio.h>

#include "base/text.h"
#include "base/util.h"
#include "tests/bench/spawn.h"
#include "tests/bench/work.h"

#define SETTLING_TIME (2 * NS_PER_MS)

AM_DEFINE_CLEANUP(FILE, fclose);

int proc_read_field(const char *path, const char *key, char *value, size_t size, AmError *error) {
    AM_AUTO(FILE) file = fopen(path, "re");
    AM_AUTO(char) line = NULL;

    if (!file)
        return am_error_set_errno(error, errno, "cannot open %s: %m", path);
    for (size_t room = 0; getline(&line, &room, file) > 0;) {
        const char *rest = text_skip_prefix(line, key);

        if (!rest)
            continue;
        rest += strspn(rest, ": \t");
        snprintf(value, size, "%.*s", (int)strcspn(rest, "\n"), rest);
        return 0;
    }
    return am_error_set_errno(error, ENODATA, "%s has no line that starts with \"%s\"", path, key);
}

static int proc_add_number(pid_t pid, const char *file, const char *key, uint64_t *sum, AmError *error) {
    char path[64], value[32] = "";

    snprintf(path, sizeof(path), "/proc/%d/%s", pid, file);
    const int r = proc_read_field(path, key, value, sizeof(value), error);
    *sum += strtoull(value, NULL, 10);
    return r;
}

void cast_add(Cast *cast, pid_t pid) {
    assert(cast->count < CAST_MAX);
    cast->pids[cast->count++] = pid;
}

int cast_add_children(Cast *cast, pid_t parent, const char *word, AmError *error) {
    const size_t count = cast->count;
    char path[64], children[16384] = "", name[32];

    snprintf(path, sizeof(path), "/proc/%d/task/%d/children", parent, parent);
    const int r = proc_read_field(path, "", children, sizeof(children), error);
    if (r < 0)
        return r;

    char *rest = children;
    for (pid_t child; (child = (pid_t)strtol(rest, &rest, 10)) > 0;) {
        snprintf(path, sizeof(path), "/proc/%d/comm", child);
        if (proc_read_field(path, "", name, sizeof(name), NULL) >= 0 && strstr(name, word))
            cast_add(cast, child);
    }
    return cast->count > count ? 0 : am_error_set_errno(error, ESRCH, "process %d has no child %s", parent, word);
}

int cast_read_cpu(const Cast *cast, uint64_t *ret, AmError *error) {
    uint64_t sum = 0;

    sleep_for(SETTLING_TIME);
    for (size_t i = 0; i < cast->count; i++) {
        struct timespec time;
        clockid_t clock;

        if (clock_getcpuclockid(cast->pids[i], &clock) != 0 || clock_gettime(clock, &time) < 0)
            return am_error_set_errno(error, ESRCH, "process %d has gone while it was measured", cast->pids[i]);
        sum += timespec_to_ns(time);
    }
    *ret = sum;
    return 0;
}

int cast_read_memory(const Cast *cast, Memory *ret, AmError *error) {
    Memory sum = {0};
    uint64_t *const fields[] = {&sum.proportional, &sum.resident, &sum.private, &sum.private};
    static const char *const keys[] = {"Pss:", "Rss:", "Private_Clean:", "Private_Dirty:"};

    for (size_t i = 0; i < cast->count; i++) {
        for (size_t k = 0; k < ARRAY_SIZE(keys); k++) {
            const int r = proc_add_number(cast->pids[i], "smaps_rollup", keys[k], fields[k], error);

            if (r < 0)
                return r;
        }
    }
    *ret = sum;
    return 0;
}

static int switches_add_process(Switches *all, pid_t pid, AmError *error) {
    __attribute__((cleanup(globfree))) glob_t found = {0};
    char pattern[64];
    int r = 0;

    snprintf(pattern, sizeof(pattern), "/proc/%d/task/*", pid);
    if (glob(pattern, 0, NULL, &found) != 0)
        return am_error_set_errno(error, ESRCH, "process %d has gone while it was measured", pid);
    if (all->count + found.gl_pathc > THREADS_MAX)
        return am_error_set_errno(error, E2BIG, "there are more than %d threads to watch", THREADS_MAX);

    for (size_t i = 0; r >= 0 && i < found.gl_pathc; i++) {
        const pid_t thread = (pid_t)strtol(strrchr(found.gl_pathv[i], '/') + 1, NULL, 10);
        uint64_t *switches = &all->switches[all->count];

        all->threads[all->count++] = thread;
        r = proc_add_number(thread, "status", "voluntary_ctxt_switches", switches, error)
                ?: proc_add_number(thread, "status", "nonvoluntary_ctxt_switches", switches, error);
    }
    return r;
}

int cast_read_switches(const Cast *cast, Switches *ret, AmError *error) {
    Switches all = {0};

    for (size_t i = 0; i < cast->count; i++) {
        const int r = switches_add_process(&all, cast->pids[i], error);

        if (r < 0)
            return r;
    }
    *ret = all;
    return 0;
}

uint64_t switches_since(const Switches *now, const Switches *before) {
    uint64_t sum = before->count;

    for (size_t i = 0; i < now->count; i++) {
        sum += now->switches[i];
        for (size_t k = 0; k < before->count; k++)
            if (before->threads[k] == now->threads[i])
                sum -= before->switches[k] + 1;
    }
    return sum;
}
