#include "amsd/process/census.h"

#include "amsd/IProcessControl.h"
#include "base/util.h"
#include "binder/monitor.h"

/* A process that is stopped holds up the answer about the others by this much. */
#define PATIENCE (500 * AM_MSEC)

typedef struct Census {
    AmReply *reply;
    CallCountArray counts;
    size_t refs;
} Census;

typedef struct Question {
    Census *census;
    pid_t pid;
} Question;

static void census_unref(Census *census) {
    if (--census->refs > 0)
        return;
    (void)iprocess_control_count_calls_reply(census->reply, census->counts);
    call_count_array_clear(&census->counts);
    free(census);
}

static void question_on_reply(void *userdata, AmParcel *reply, UNUSED const AmError *error) {
    const Question *question = userdata;
    CallCount count = {.pid = question->pid}, *copy;

    if (reply && am_parcel_read_int64(reply, &count.received) >= 0 && am_parcel_read_int64(reply, &count.sent) >= 0 &&
        count.received >= 0 && count.sent >= 0 && call_count_copy(&count, &copy) >= 0)
        (void)call_count_array_append(&question->census->counts, copy);
}

static void question_free(void *userdata) {
    Question *question = userdata;

    census_unref(question->census);
    free(question);
}

static void census_ask(Census *census, const Process *process) {
    Question *question = malloc(sizeof(*question));

    if (!question)
        return;
    *question = (Question){census, process->pid};
    if (monitor_count_calls(process->thread, question_on_reply, question, question_free) >= 0)
        census->refs++;
    else
        free(question);
}

int census_take(const ProcessManager *manager) {
    Census *census = calloc(1, sizeof(*census));

    if (!census || !(census->reply = am_binder_defer_reply())) {
        free(census);
        return -ENOMEM;
    }
    census->refs = 1;

    const uint64_t deadline = am_binder_set_deadline(am_after(PATIENCE));
    for (const Process *process = manager->by_sequence; process; process = process->by_sequence.next)
        if (process->thread)
            census_ask(census, process);
    am_binder_set_deadline(deadline);
    census_unref(census);
    return 0;
}
