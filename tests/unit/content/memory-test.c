/* Fails each allocation of a piece of work in turn. The leak sanitizer sees to the rest. */

#include "content/cursor-window.h"
#include "samples.h"
#include "tests/support/allocation.h"

static void assert_fails_cleanly(int (*work)(const AmIntent *sample)) {
    AM_AUTO(AmIntent) sample = sample_intent();

    for (unsigned n = 1;; n++) {
        allocation_fail(n);
        const int r = work(sample);
        const bool injected = allocation_stop_failing();

        cr_assert_eq(r, injected ? -ENOMEM : 0, "failing allocation %u gives %d", n, r);
        if (!injected) {
            cr_assert_gt(n, 1);
            return;
        }
    }
}

static int pass_intent(const AmIntent *sample) {
    AM_AUTO(AmParcel) parcel = am_parcel_new();
    AM_AUTO(AmValue) wrapped = NULL;
    AM_AUTO(AmIntent) received = NULL;

    int r = parcel && (wrapped = am_value_new_intent(sample)) ? 0 : -ENOMEM;
    if (r >= 0)
        r = am_intent_write(parcel, am_value_get_intent(wrapped));
    if (r >= 0)
        r = am_intent_read(parcel, &received);
    if (r < 0)
        return r;
    return am_bundle_equal(am_intent_get_extras(sample), am_intent_get_extras(received)) ? 0 : -EILSEQ;
}

Test(memory, an_intent_is_copied_written_and_read_whole_or_not_at_all) {
    assert_fails_cleanly(pass_intent);
}

static int edit_uri(const AmIntent *sample) {
    AM_AUTO(AmUri) longer = NULL;
    AM_AUTO(AmUri) queried = NULL;
    AM_AUTO(char) value = NULL;

    int r = am_uri_append_id(am_intent_get_data(sample), 2, &longer);
    if (r >= 0)
        r = am_uri_append_query_parameter(longer, "key", "value", &queried);
    return r < 0 ? r : am_uri_get_query_parameter(queried, "key", &value);
}

Test(memory, a_uri_is_extended_whole_or_not_at_all) {
    assert_fails_cleanly(edit_uri);
}

static int pass_rows(const AmIntent *sample) {
    static const char *const columns[] = {"action"};
    AM_AUTO(AmCursor) provider = NULL;
    AM_AUTO(AmCursor) client = NULL;
    AM_AUTO(CursorWindow) window = NULL;
    int rows = 0;

    int r = am_cursor_new_matrix(columns, 1, &provider);
    for (int i = 0; r >= 0 && i < 10000; i++)
        am_row_add_text(am_cursor_add_row(provider), am_intent_get_action(sample));
    if (r >= 0)
        r = cursor_window_fill(provider, CURSOR_WINDOW_MAX_SIZE, &window, NULL);
    if (r >= 0)
        r = cursor_new_windowed(columns, 1, window, NULL, NULL, NULL, &client);
    while (r >= 0 && (r = am_cursor_next(client, NULL)) > 0)
        rows++;
    return r < 0 || rows == 10000 ? r : -EILSEQ;
}

Test(memory, a_cursor_gives_every_row_or_an_error) {
    assert_fails_cleanly(pass_rows);
}
