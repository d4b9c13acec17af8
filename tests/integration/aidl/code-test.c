/* Transaction codes are Android's. */

#include <criterion/criterion.h>
#include <semaphore.h>

#include "aidltest/IById.h"
#include "aidltest/IByPosition.h"
#include "base/util.h"
#include "tests/support/testbed.h"

static const struct {
    const char *interface, *name;
    int (*call)(AmBinder *binder, AmError *error);
    uint32_t code;
} methods[] = {
    {"IByPosition", "zebra", iby_position_zebra, 1}, {"IByPosition", "middle", iby_position_middle, 2},
    {"IByPosition", "apple", iby_position_apple, 3}, {"IById", "tenth", iby_id_tenth, 10},
    {"IById", "lowest", iby_id_lowest, 1},           {"IById", "highest", iby_id_highest, 16777115},
    {"IById", "second", iby_id_second, 2},
};

typedef struct Recorder {
    uint32_t code;
    sem_t called;
} Recorder;

static int record_code(void *userdata, uint32_t code, AmParcel *request UNUSED, AmParcel *reply UNUSED,
                       AmError *error UNUSED) {
    Recorder *recorder = userdata;

    recorder->code = code;
    return sem_post(&recorder->called);
}

Test(aidl_code, b10_a_proxy_sends_1_plus_the_position_or_the_id, .timeout = 30) {
    static const AmBinderClass recorder_class = {.size = sizeof(recorder_class), .on_transact = record_code};
    static Recorder recorder;
    AM_AUTO(AmBinder) binder = am_binder_new(&recorder_class, &recorder);

    cr_assert_eq(sem_init(&recorder.called, 0, 0), 0);
    for (size_t i = 0; i < ARRAY_SIZE(methods); i++) {
        cr_assert_eq(methods[i].call(binder, NULL), 0);
        cr_assert_eq(sem_wait(&recorder.called), 0);
        cr_expect_eq(recorder.code, methods[i].code, "%s has the code %u", methods[i].name, recorder.code);
    }
}

Test(aidl_code, b10_the_compiler_of_android_gives_the_same_codes) {
    const char *script = "command -v aidl >/dev/null || exit 77; for name in IByPosition IById; do "
                         "aidl --lang=java -o \"$2\" \"$1/$name.aidl\" || exit; sed \"s/.* TRANSACTION_/$name./\" "
                         "\"$2/aidltest/$name.java\"; done";
    bool installed;

    /* A skip would pass over the testbed's cleanup. */
    {
        AM_AUTO(Testbed) bed = testbed_new();
        const Outcome *java = child_wait(
            testbed_spawn(bed, "/bin/sh", ARGS("-c", script, "sh", TEST_AIDL_FOLDER, testbed_path(bed, "java"))));

        installed = java->status != 77;
        cr_assert(!installed || java->status == 0, "%s", java->err);
        for (size_t i = 0; installed && i < ARRAY_SIZE(methods); i++) {
            const char *line = testbed_format(bed, "\n%s.%s = (android.os.IBinder.FIRST_CALL_TRANSACTION + %u);",
                                              methods[i].interface, methods[i].name, methods[i].code - 1);
            cr_expect_not_null(strstr(java->out, line), "aidl did not write%s", line);
        }
    }
    if (!installed)
        cr_skip_test("needs Android's aidl");
}
