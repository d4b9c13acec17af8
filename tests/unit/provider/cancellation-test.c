#include <criterion/criterion.h>
#include <libapp/cancellation.h>

static void count(void *counter) {
    ++*(int *)counter;
}

Test(cancellation, c12_cancel_acts_once_and_a_later_listener_fires_at_once) {
    AM_AUTO(AmCancellation) cancellation = am_cancellation_new();
    AM_AUTO(AmCancelListener) early = NULL;
    AM_AUTO(AmCancelListener) late = NULL;
    AmCancelListener *gone;
    int n_early = 0, n_late = 0, n_gone = 0;
    AM_AUTO_ERROR(error);

    cr_assert_eq(am_cancellation_listen(cancellation, count, &n_early, &early), 0);
    cr_assert_eq(am_cancellation_listen(cancellation, count, &n_gone, &gone), 0);
    am_cancel_listener_free(gone);
    cr_assert(am_cancellation_check(cancellation, NULL) == 0 && am_cancellation_check(NULL, NULL) == 0 && n_early == 0);

    am_cancellation_cancel(cancellation);
    cr_assert_eq(am_cancellation_listen(cancellation, count, &n_late, &late), 0);
    cr_assert_eq(n_late, 1);
    am_cancellation_cancel(cancellation);
    cr_assert(n_early == 1 && n_late == 1 && n_gone == 0);
    cr_assert(am_cancellation_check(cancellation, &error) == -ECANCELED && error.exception == AM_EX_CANCELED);
}

static void free_listener(void *listener) {
    am_cancel_listener_free(AM_TAKE(*(AmCancelListener **)listener));
}

Test(cancellation, a_listener_may_free_itself_and_the_last_reference) {
    AmCancellation *cancellation = am_cancellation_new();
    AmCancelListener *listener;

    cr_assert_eq(am_cancellation_listen(cancellation, free_listener, &listener, &listener), 0);
    am_cancellation_unref(cancellation);
    am_cancellation_cancel(cancellation);
    cr_assert_null(listener);
}
