/* The dispatch hook and the warning for slow callbacks. While neither has anything to say, a callback costs one look at
 * the clock: the end of one is the start of the next. */

#include <dlfcn.h>
#include <inttypes.h>
#include <libapp/log.h>
#include <stdio.h>

#include "looper/looper.h"

typedef struct Description {
    char text[256];
} Description;

/* A function that is not exported is given as a file and an offset, which addr2line turns into a name. */
static Description label_describe(const LooperLabel *label) {
    const uintptr_t address = (uintptr_t)label->code;
    Description description;
    char number[16] = "";
    Dl_info info;

    if (label->has_number)
        snprintf(number, sizeof(number), " %" PRId32, label->number);

    if (!dladdr((void *)label->code, &info))
        snprintf(description.text, sizeof(description.text), "%s%s", label->kind, number);
    else if (info.dli_sname)
        snprintf(description.text, sizeof(description.text), "%s%s at %s", label->kind, number, info.dli_sname);
    else
        snprintf(description.text, sizeof(description.text), "%s%s at %s+%#" PRIxPTR, label->kind, number,
                 basename(info.dli_fname), address - (uintptr_t)info.dli_fbase);
    return description;
}

static void dispatch_call_hook(AmLooper *looper, AmDispatchPhase phase, const LooperLabel *label, uint64_t duration) {
    if (!looper->hook)
        return;

    const Description description = label_describe(label);
    looper->hook(looper->hook_userdata, phase, description.text, duration);
    looper->now = am_now();
}

void dispatch_begin(AmLooper *looper, const LooperLabel *label) {
    dispatch_call_hook(looper, AM_DISPATCH_BEGIN, label, 0);
}

void dispatch_end(AmLooper *looper, const LooperLabel *label) {
    const uint64_t start = looper->now;

    looper->now = am_now();
    const uint64_t duration = looper->now - start;

    if (duration >= atomic_load_explicit(&looper->slow_threshold, memory_order_relaxed)) {
        const Description description = label_describe(label);

        am_log(AM_LOG_WARNING, "slow dispatch: %s held up %s looper for %" PRIu64 " ms", description.text,
               looper == am_looper_main() ? "the main" : "its", duration / AM_MSEC);
        looper->now = am_now();
    }
    dispatch_call_hook(looper, AM_DISPATCH_END, label, duration);
}

int am_looper_set_dispatch_hook(AmLooper *looper, AmDispatchFn hook, void *userdata) {
    const int r = looper_check_thread(looper);
    if (r < 0)
        return r;

    looper->hook = hook;
    looper->hook_userdata = userdata;
    return 0;
}

int am_looper_set_slow_threshold(AmLooper *looper, uint64_t threshold) {
    if (!looper)
        return -EINVAL;

    atomic_store_explicit(&looper->slow_threshold, threshold, memory_order_relaxed);
    return 0;
}
