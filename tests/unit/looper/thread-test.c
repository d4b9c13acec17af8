#include <pthread.h>
#include <stdatomic.h>

#include "fixture.h"

LOOPER_SUITE(thread);

static AmHandlerThread *worker_start(void) {
    AmHandlerThread *worker;

    cr_assert_eq(am_handler_thread_new("a-worker-with-a-long-name", &worker, NULL), 0);
    return worker;
}

static void note_thread_name(UNUSED void *unused) {
    char name[16];

    pthread_getname_np(pthread_self(), name, sizeof(name));
    note(name);
}

Test(thread, a_handler_thread_runs_what_is_due_before_it_ends) {
    AmHandlerThread *worker = worker_start();
    AM_AUTO(AmHandler) remote = NULL;

    cr_assert_eq(am_handler_new(am_handler_thread_get_looper(worker), NULL, NULL, &remote, NULL), 0);
    am_handler_post_delayed(remote, note, "late", note_destroyed, AN_HOUR);
    am_handler_post(remote, note_thread_name, NULL, NULL);
    am_handler_thread_free(worker);
    cr_assert_str_eq(notes(), "a-worker-with-a~late");
}

Test(thread, what_is_only_for_the_loopers_thread_is_refused_on_another) {
    AM_AUTO(AmHandlerThread) worker = worker_start();
    AmLooper *other = am_handler_thread_get_looper(worker);
    AmWatch *none;

    cr_assert_eq(am_looper_loop(other), -EPERM);
    cr_assert_eq(am_looper_get_fd(other), -EPERM);
    cr_assert_eq(am_looper_set_dispatch_hook(other, NULL, NULL), -EPERM);
    cr_assert_eq(am_watch_new(other, 0, AM_WATCH_READ, note_byte, NULL, &none), -EPERM);
}

static void free_worker(void *worker) {
    AmLooper *own = am_looper_current();

    am_handler_thread_free(worker);
    am_looper_post(looper, note, am_looper_post(own, note, "x", NULL) == -ESHUTDOWN ? "freed" : "alive", NULL);
}

Test(thread, a_handler_thread_may_free_itself) {
    AmHandlerThread *worker = worker_start();

    am_looper_post(am_handler_thread_get_looper(worker), free_worker, worker, NULL);
    run_until_noted("freed");
}

static void *prepare_and_exit(void *ret) {
    am_looper_prepare(ret, NULL);
    am_looper_post(am_looper_current(), note, "a", note_destroyed);
    return NULL;
}

Test(thread, a_looper_quits_when_its_thread_exits) {
    AM_AUTO(AmLooper) orphan = NULL;
    pthread_t id;

    cr_assert_eq(pthread_create(&id, NULL, prepare_and_exit, &orphan), 0);
    pthread_join(id, NULL);
    cr_assert_str_eq(notes(), "~a");
    cr_assert_eq(am_looper_post(orphan, note, "b", NULL), -ESHUTDOWN);
}

Test(thread, no_wake_up_is_lost_by_a_looper_that_sleeps_for_a_later_message) {
    AM_AUTO(AmHandlerThread) worker = worker_start();
    AM_AUTO(AmHandler) remote = NULL;
    sem_t done;
    int round = 0;

    sem_init(&done, 0, 0);
    cr_assert_eq(am_handler_new(am_handler_thread_get_looper(worker), NULL, NULL, &remote, NULL), 0);
    am_handler_send_empty(remote, 0, AN_HOUR);
    for (; round < 1000 && am_handler_post_delayed(remote, semaphore_post, &done, NULL, round % 4 * 10) == 0; round++)
        semaphore_wait(&done);
    cr_assert_eq(round, 1000);
}

enum {
    SENDERS = 4,
    PER_SENDER = 5000
};

typedef struct Sender {
    pthread_t id;
    AmHandler *target;
    int64_t last_seen;
    size_t handled, removed, misplaced;
    atomic_size_t destroyed;
} Sender;

static void sender_count(UNUSED void *unused, AmMessage *message) {
    Sender *sender = am_message_get_object(message);

    sender->misplaced += am_message_get_arg1(message) <= sender->last_seen;
    sender->last_seen = am_message_get_arg1(message);
    sender->handled++;
}

static void sender_count_destroyed(void *sender) {
    ((Sender *)sender)->destroyed++;
}

static void *sender_run(void *userdata) {
    Sender *sender = userdata;

    for (int i = 1; i <= PER_SENDER; i++) {
        AM_AUTO(AmMessage) message = am_message_new(0);

        am_message_set_args(message, i, 0);
        am_message_set_object(message, sender, sender_count_destroyed);
        am_handler_send(sender->target, message);
        if (i % 3 == 0)
            sender->removed += am_handler_cancel(sender->target, message);
        if (i % 1001 == 0)
            sender->removed += am_handler_remove_all(sender->target, sender);
    }
    return NULL;
}

Test(thread, each_message_from_racing_senders_runs_in_order_or_is_removed) {
    const AmHandlerOps ops = {.size = sizeof(ops), .handle_message = sender_count};
    AmHandlerThread *worker = worker_start();
    AM_AUTO(AmHandler) remote = NULL;
    Sender senders[SENDERS] = {0};

    cr_assert_eq(am_handler_new(am_handler_thread_get_looper(worker), &ops, NULL, &remote, NULL), 0);
    for (size_t i = 0; i < SENDERS; i++) {
        senders[i].target = remote;
        cr_assert_eq(pthread_create(&senders[i].id, NULL, sender_run, &senders[i]), 0);
    }
    for (size_t i = 0; i < SENDERS; i++)
        pthread_join(senders[i].id, NULL);
    am_handler_thread_free(worker);

    for (size_t i = 0; i < SENDERS; i++) {
        cr_assert_eq(senders[i].handled + senders[i].removed, PER_SENDER);
        cr_assert_eq(senders[i].destroyed, PER_SENDER);
        cr_assert_eq(senders[i].misplaced, 0);
    }
}
