#include "tests/integration/binder/cast.h"

#include <dirent.h>
#include <libapp/service-manager.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "base/text.h"
#include "base/util.h"
#include "tests/support/proc.h"

void let_strangers_in(Testbed *bed) {
    cr_assert(chmod(testbed_path(bed, "."), 0711) == 0 && chmod(testbed_root(bed), 0711) == 0);
}

Stage *stage_start_program(const char *program, uid_t uid) {
    static unsigned count;
    AM_AUTO(char) name = text_format("%u/stage%u", uid, count++);
    Stage *stage = calloc(1, sizeof(*stage));
    AM_AUTO_ERROR(error);

    cr_assert(stage && name);
    am_binder_set_deadline(am_after(4 * TEST_PATIENCE));
    stage->child = child_spawn_as(uid, program, ARGS(name));
    stage->pid = child_pid(stage->child);
    stage_expect(stage, "ready");
    cr_assert_geq(am_service_manager_get(name, &stage->actor, &error), 0, "%s", am_error_message(&error));
    OK(am_binder_ping(stage->actor, 0, NULL));
    return stage;
}

Stage *stage_start_as(uid_t uid) {
    return stage_start_program("tests/integration/binder/stage", uid);
}

Stage *stage_start(UNUSED Testbed *bed) {
    return stage_start_as(geteuid());
}

void stage_free(Stage *stage) {
    am_binder_unref(stage->actor);
    child_free(stage->child);
    free(stage);
}

void stage_expect(Stage *stage, const char *line) {
    const char *said = child_read_line(stage->child);

    cr_assert_str_eq(said, line);
}

void stage_stop(Stage *stage) {
    cr_assert_eq(proc_signal(stage->pid, SIGSTOP), 0);
    cr_assert_eq(waitid(P_PID, (id_t)stage->pid, &(siginfo_t){0}, WSTOPPED), 0);
}

void stage_kill(Stage *stage) {
    cr_assert_eq(proc_signal(stage->pid, SIGKILL), 0);
    test_await_exit(stage->pid);
}

/* Root may lack CAP_SYS_RESOURCE, so it asks with the real ids of the process. */
void limit_fds(pid_t pid, size_t count) {
    AM_AUTO(char) path = text_format("/proc/%d", pid);
    const uid_t uid = getuid();
    const gid_t gid = getgid();
    struct rlimit limit;
    struct stat owner;

    cr_assert(stat(path, &owner) == 0 && setresgid(owner.st_gid, -1, -1) == 0 && setresuid(owner.st_uid, -1, -1) == 0);
    cr_assert_eq(prlimit(pid, RLIMIT_NOFILE, NULL, &limit), 0);
    limit.rlim_cur = count;
    cr_assert_eq(prlimit(pid, RLIMIT_NOFILE, &limit, NULL), 0);
    cr_assert(setresuid(uid, -1, -1) == 0 && setresgid(gid, -1, -1) == 0);
}

void warm_up(AmBinder *actor) {
    const uint64_t before = binder_get_stats().lane_calls;

    for (int i = 0; i < 4; i++)
        OK(am_binder_ping(actor, 0, NULL));
    cr_assert_gt(binder_get_stats().lane_calls, before);
}

AmParcel *request_new(AmBinder *actor, const char *format, ...) {
    AmParcel *request;
    va_list arguments;

    int r = am_binder_prepare(actor, ACTOR_DESCRIPTOR, &request, NULL);
    va_start(arguments, format);
    for (; r >= 0 && *format; format++) {
        if (*format == 'i')
            r = am_parcel_write_int32(request, va_arg(arguments, int));
        else if (*format == 's')
            r = am_parcel_write_string(request, va_arg(arguments, const char *));
        else if (*format == 'b')
            r = am_parcel_write_binder(request, va_arg(arguments, AmBinder *));
        else
            r = parcel_write_zeros(request, (size_t)va_arg(arguments, int));
    }
    va_end(arguments);
    OK(r);
    return request;
}

int try_call(AmBinder *actor, ActorCode code, AmParcel *request, AmError *error) {
    AM_AUTO(AmParcel) owned = request;

    return am_binder_call(actor, code, owned, NULL, error);
}

int try_oneway(AmBinder *actor, ActorCode code, AmParcel *request, AmError *error) {
    AM_AUTO(AmParcel) owned = request;

    return am_binder_call_oneway(actor, code, owned, error);
}

AmParcel *call_ok(AmBinder *actor, ActorCode code, AmParcel *request) {
    AM_AUTO(AmParcel) owned = request;
    AM_AUTO_ERROR(error);
    AmParcel *reply;

    const int r = am_binder_call(actor, code, owned, &reply, &error);
    cr_assert_geq(r, 0, "call %d: %s", code, am_error_message(&error));
    return reply;
}

AmBinder *binder_of(AmParcel *reply) {
    AM_AUTO(AmParcel) owned = reply;
    AmBinder *binder;

    OK(am_parcel_read_binder(owned, &binder));
    return binder;
}

static void copy_result(AmParcel *reply, void *ret, size_t expected) {
    AM_AUTO(AmParcel) owned = reply;
    const uint8_t *bytes;
    size_t size;

    OK(am_parcel_read_bytes(owned, &bytes, &size));
    cr_assert_eq(size, expected);
    memcpy(ret, bytes, size);
}

Who who_of(AmParcel *reply) {
    Who who;

    copy_result(reply, &who, sizeof(who));
    return who;
}

Census census_of(AmParcel *reply) {
    Census census;

    copy_result(reply, &census, sizeof(census));
    return census;
}

size_t count_entries(const char *path) {
    DIR *folder = opendir(path);
    size_t count = 0;

    cr_assert_not_null(folder, "%s: %s", path, strerror(errno));
    while (readdir(folder))
        count++;
    closedir(folder);
    return count;
}

void assert_says(const AmError *error, const char *part) {
    cr_assert_not_null(strstr(am_error_message(error), part), "\"%s\" lacks \"%s\"", am_error_message(error), part);
}

void tally_reply(void *userdata, AmParcel *reply, const AmError *error) {
    Tally *tally = userdata;
    int32_t value = 0;

    am_parcel_read_int32(reply, &value);
    tally->value = value;
    if (error)
        tally->result = error->result;
    tally_death(tally, NULL);
}

void tally_death(void *userdata, UNUSED AmBinder *binder) {
    Tally *tally = userdata;

    tally->thread = gettid();
    tally->calls++;
}

void tally_destroy(void *userdata) {
    ((Tally *)userdata)->destroys++;
}

AmLooper *test_looper(void) {
    AM_AUTO(AmLooper) made = NULL;

    if (!am_looper_current())
        OK(am_looper_prepare(&made, NULL));
    return am_looper_current();
}

int try_async(AmBinder *actor, ActorCode code, AmParcel *request, Tally *tally, AmCall **ret) {
    AM_AUTO(AmParcel) owned = request;

    return am_binder_call_async(actor, code, owned, test_looper(), tally_reply, tally, tally_destroy, ret, NULL);
}

void tally_await(const Tally *tally, int destroys) {
    const uint64_t deadline = am_after(TEST_PATIENCE);

    while (tally->destroys < destroys && am_now() < deadline)
        am_looper_run_once(test_looper(), 100 * AM_MSEC);
    cr_assert_eq(tally->destroys, destroys);
}
