#include "base/thread.h"

#include <pthread.h>
#include <signal.h>

#include "base/signal-stack.h"
#include "base/util.h"

typedef struct ThreadBody {
    void (*run)(void *userdata);
    void *userdata;
} ThreadBody;
AM_DEFINE_CLEANUP(ThreadBody, free);

static void *thread_main(void *userdata) {
    UNUSED AM_AUTO(SignalStack) signal_stack = signal_stack_new();
    AM_AUTO(ThreadBody) body = userdata;

    body->run(body->userdata);
    return NULL;
}

int thread_start(void (*run)(void *userdata), void *userdata) {
    static const int faults[] = {SIGABRT, SIGBUS, SIGFPE, SIGILL, SIGSEGV, SIGSYS, SIGTRAP};
    AM_AUTO(ThreadBody) body = malloc(sizeof(*body));
    sigset_t blocked, saved;
    pthread_t thread;

    if (!body)
        return -ENOMEM;
    *body = (ThreadBody){.run = run, .userdata = userdata};

    sigfillset(&blocked);
    for (size_t i = 0; i < ARRAY_SIZE(faults); i++)
        sigdelset(&blocked, faults[i]);
    pthread_sigmask(SIG_SETMASK, &blocked, &saved);
    const int r = pthread_create(&thread, NULL, thread_main, body);
    pthread_sigmask(SIG_SETMASK, &saved, NULL);
    if (r != 0)
        return -r;

    body = NULL;
    pthread_detach(thread);
    return 0;
}
