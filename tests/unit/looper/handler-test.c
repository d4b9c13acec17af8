#include "fixture.h"

LOOPER_SUITE(handler);

static void send_at(AmHandler *target, char what, void *token, uint64_t due) {
    AM_AUTO(AmMessage) message = am_message_new(what);

    cr_assert_eq(am_message_set_object(message, token, NULL), 0);
    cr_assert_eq(am_handler_send_at(target, message, due), 0);
}

static void send_at_front(char what) {
    AM_AUTO(AmMessage) message = am_message_new(what);

    cr_assert_eq(am_handler_send_at_front(handler, message), 0);
}

Test(handler, l1_messages_run_by_due_time_and_ties_in_the_order_sent) {
    const uint64_t soon = am_after(2 * AM_MSEC);

    send_at(handler, 'e', NULL, soon + 1);
    send_at(handler, 'b', NULL, soon);
    send_at(handler, 'c', NULL, soon);
    send_at(handler, 'a', NULL, soon - 1);
    send_at(handler, 'd', NULL, soon);
    run_until_noted("abcde");
    cr_assert_geq(am_now(), soon + 1);
}

Test(handler, l1_a_negative_delay_is_no_delay) {
    am_handler_send_empty(handler, 'a', 0);
    am_handler_send_empty(handler, 'b', -AN_HOUR);
    am_looper_post(looper, note, "c", NULL);
    am_handler_send_empty(handler, 'd', INT64_MIN);
    am_handler_send_empty(handler, 'x', INT64_MAX);
    run_until_idle();
    cr_assert_str_eq(notes(), "abcd");
}

Test(handler, l1_front_of_queue_messages_run_last_in_first_out) {
    send_at(handler, 'c', NULL, 0);
    send_at_front('b');
    send_at_front('a');
    run_until_noted("abc");
}

static void jump_the_queue(UNUSED void *unused) {
    send_at_front('a');
}

Test(handler, l1_a_front_of_queue_message_overtakes_the_rest_of_a_turn) {
    am_handler_post(handler, jump_the_queue, NULL, NULL);
    am_handler_send_empty(handler, 'b', 0);
    run_until_noted("ab");
}

static bool intercept_b(UNUSED void *unused, AmMessage *message) {
    note("?");
    return am_message_get_what(message) == 'b';
}

Test(handler, l2_a_runnable_wins_and_the_callback_goes_before_handle_message) {
    const AmHandlerOps ops = {.size = sizeof(ops), .handle_message = note_message, .intercept = intercept_b};
    AM_AUTO(AmHandler) picky = NULL;
    AM_AUTO(AmMessage) message = am_message_new('c');

    cr_assert_eq(am_handler_new(looper, &ops, NULL, &picky, NULL), 0);
    am_message_set_object(message, "run", NULL);
    am_message_set_runnable(message, note);
    am_handler_send_empty(picky, 'a', 0);
    am_handler_send_empty(picky, 'b', 0);
    am_handler_send(picky, message);
    run_until_idle();
    cr_assert_str_eq(notes(), "?a?run");
}

Test(handler, l4_removal_touches_only_that_handlers_messages) {
    AM_AUTO(AmHandler) other = NULL;

    cr_assert_eq(am_handler_new(looper, &noting_ops, NULL, &other, NULL), 0);
    am_handler_send_empty(handler, 'a', 0);
    am_handler_send_empty(other, 'a', 0);
    am_handler_send_empty(handler, 'b', 0);
    am_handler_post(other, note, "c", NULL);

    cr_assert_eq(am_handler_remove_messages(handler, 'a', NULL), 1);
    cr_assert_eq(am_handler_remove_posts(handler, note, NULL), 0);
    cr_assert_not(am_handler_has_messages(handler, 'a', NULL));
    cr_assert(am_handler_has_messages(other, 'a', NULL));
    cr_assert_eq(am_handler_remove_all(handler, NULL), 1);
    run_until_idle();
    cr_assert_str_eq(notes(), "ac");
}

Test(handler, l4_a_null_token_matches_any_and_another_only_itself) {
    char one[] = "1", two[] = "2";

    send_at(handler, 'a', one, 0);
    send_at(handler, 'a', two, 0);
    send_at(handler, 'a', NULL, 0);
    send_at(handler, 'b', one, 0);
    am_handler_post(handler, note, one, note_destroyed);
    am_handler_post(handler, note, two, NULL);

    cr_assert_eq(am_handler_remove_messages(handler, 'a', two), 1);
    cr_assert_eq(am_handler_remove_messages(handler, 'a', NULL), 2);
    cr_assert_eq(am_handler_remove_messages(handler, 0, NULL), 0);
    cr_assert(am_handler_has_posts(handler, note, one));
    cr_assert_eq(am_handler_remove_all(handler, one), 2);
    cr_assert_not(am_handler_has_posts(handler, note, one));
    run_until_idle();
    cr_assert_str_eq(notes(), "~12");
}

Test(handler, l4_a_queued_message_cannot_be_sent_again_or_changed) {
    AM_AUTO(AmMessage) message = am_message_new('a');

    cr_assert_eq(am_handler_send_delayed(handler, message, AN_HOUR), 0);
    cr_assert_eq(am_handler_send(handler, message), -EBADFD);
    cr_assert_eq(am_message_set_args(message, 1, 2), -EBADFD);

    cr_assert(am_handler_cancel(handler, message));
    cr_assert_not(am_handler_cancel(handler, message));
    cr_assert_eq(am_handler_send(handler, message), 0);
    run_until_noted("a");
}

static void count_down(void *self, AmMessage *message) {
    const int64_t left = am_message_get_arg1(message);

    note(am_message_get_arg2(message) == 7 ? "." : "!");
    if (left > 1 && am_message_set_args(message, left - 1, 7) == 0)
        am_handler_send(*(AmHandler **)self, message);
}

Test(handler, a_message_may_be_sent_again_by_its_own_callback) {
    const AmHandlerOps ops = {.size = sizeof(ops), .handle_message = count_down};
    AM_AUTO(AmHandler) counter = NULL;
    AmMessage *message = am_message_new(0);

    cr_assert_eq(am_handler_new(looper, &ops, &counter, &counter, NULL), 0);
    am_message_set_args(message, 3, 7);
    am_message_set_object(message, "object", note_destroyed);
    am_handler_send(counter, message);
    am_message_unref(message);
    run_until_noted("...~object");
}

static void free_own_handler(void *self) {
    am_handler_free(*(AmHandler **)self);
    note("freed");
}

Test(handler, freeing_drops_the_messages_and_destroys_after_the_running_callback) {
    const AmHandlerOps ops = {.size = sizeof(ops), .destroy = note_destroyed};
    AmHandler *doomed;

    cr_assert_eq(am_handler_new(looper, &ops, "handler", &doomed, NULL), 0);
    am_handler_post(doomed, free_own_handler, &doomed, NULL);
    am_handler_post(doomed, note, "late ", note_destroyed);
    run_until_noted("~late freed~handler");
}

Test(handler, a_thread_with_no_looper_gets_an_error_that_says_so) {
    AM_AUTO_ERROR(error);
    AmHandler *none = NULL;

    am_looper_quit(looper, NULL);
    cr_assert_eq(am_handler_new(NULL, NULL, NULL, &none, &error), -EBADFD);
    cr_assert_not_null(strstr(am_error_message(&error), "thread that has no looper: call am_looper_prepare()"));
    cr_assert_null(none);
}

Test(handler, with_no_looper_named_it_takes_the_threads) {
    AM_AUTO(AmHandler) own = NULL;

    cr_assert_eq(am_handler_new(NULL, AM_HANDLER_OPS(.handle_message = note_message), NULL, &own, NULL), 0);
    cr_assert_eq(am_handler_get_looper(own), looper);
    cr_assert_eq(am_handler_send_empty(own, 'a', 0), 0);
    run_until_noted("a");
}

Test(handler, a_table_from_an_older_header_is_read_only_up_to_its_size) {
    const AmHandlerOps ops = {offsetof(AmHandlerOps, destroy), note_message, NULL, note_destroyed};
    AmHandler *old;

    cr_assert_eq(am_handler_new(looper, &ops, "never", &old, NULL), 0);
    am_handler_free(old);
    cr_assert_eq(am_handler_send_empty(handler, 'a', 0), 0);
    run_until_noted("a");
}

Test(handler, a_table_with_no_size_is_refused) {
    AmHandler *none;

    cr_assert_eq(am_handler_new(looper, &(AmHandlerOps){.handle_message = note_message}, NULL, &none, NULL), -EINVAL);
}

typedef struct Tally {
    int64_t last_due, last_index;
    size_t count, misplaced;
} Tally;

static void tally_message(void *userdata, AmMessage *message) {
    Tally *tally = userdata;
    const int64_t due = am_message_get_arg1(message), index = am_message_get_arg2(message);

    tally->misplaced +=
        index % 3 == 0 || due < tally->last_due || (due == tally->last_due && index < tally->last_index);
    *tally = (Tally){due, index, tally->count + 1, tally->misplaced};
}

Test(handler, l1_order_holds_for_many_messages_of_which_some_are_cancelled) {
    enum {
        COUNT = 150000
    };
    static AmMessage *messages[COUNT];
    const AmHandlerOps ops = {.size = sizeof(ops), .handle_message = tally_message};
    AM_AUTO(AmHandler) busy = NULL;
    Tally tally = {0};
    unsigned short seed[3] = {1, 2, 3};
    size_t cancelled = 0;

    cr_assert_eq(am_handler_new(looper, &ops, &tally, &busy, NULL), 0);
    for (int i = 0; i < COUNT; i++) {
        const int due = 1 + (int)(nrand48(seed) % 5000);

        messages[i] = am_message_new(0);
        am_message_set_args(messages[i], due, i);
        am_handler_send_at(busy, messages[i], (uint64_t)due);
    }
    for (int i = 0; i < COUNT; i++) {
        cancelled += i % 3 == 0 && am_handler_cancel(busy, messages[i]);
        am_message_unref(messages[i]);
    }
    run_until_idle();
    cr_assert_eq(cancelled, COUNT / 3);
    cr_assert_eq(tally.count, COUNT - cancelled);
    cr_assert_eq(tally.misplaced, 0);
}
