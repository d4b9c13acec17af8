#include "tests/integration/recovery/arena.h"

#include <libapp/app.h>
#include <sys/stat.h>

#include "amsd/IProcessControl.h"
#include "app/daemon-link.h"
#include "base/text.h"

Ledger *ledger;

static pid_t anchor_pid, dialler_pid;

Testbed *arena_start(void) {
    Testbed *bed = testbed_start("[restart]\nfirst_delay = 1ms\nfactor = 1\ndeaths = 100000\nstart_attempts = 100\n"
                                 "provider_retries = 100\n[timeouts]\nrestate = 10s\n");
    const char *path = testbed_write(bed, LEDGER_FILE, "");

    cr_assert(truncate(path, sizeof(Ledger)) == 0 && chmod(path, 0666) == 0);
    ledger = ledger_map(path);
    testbed_install(bed, "test-packages/chaos");
    testbed_install(bed, "examples/org.example.notes");
    return bed;
}

static pid_t find_process(const char *process, bool attached) {
    AM_AUTO_CLEAR(ProcessInfoArray) processes = {0};
    AM_AUTO_ERROR(error);

    cr_assert_geq(DAEMON_CALL_AGAIN(SLOT_PROCESS_CONTROL, &error, iprocess_control_list_processes, &processes), 0, "%s",
                  am_error_message(&error));
    for (size_t i = 0; i < processes.count; i++)
        if (text_equal(processes.items[i]->process_name, process) &&
            !(attached && text_equal(processes.items[i]->state, "detached")))
            return processes.items[i]->pid;
    return 0;
}

pid_t arena_pid_of(const char *process) {
    return find_process(process, false);
}

void arena_start_bystanders(Testbed *bed) {
    AMCTL_OK(bed, "start-service", CHAOS_DIALLER);
    AWAIT(ledger->n_calls > 0, "Dialler makes no call");
    anchor_pid = arena_pid_of(CHAOS ":anchor");
    dialler_pid = arena_pid_of(CHAOS ":dialler");
}

static int note_insert(int32_t number, AmError *error) {
    AM_AUTO(AmBundle) note = am_bundle_new();

    if (!note || am_bundle_put_int32(note, "title", number) < 0)
        return -ENOMEM;
    return am_content_insert(NOTES_URI, note, NULL, error);
}

static int request_send(BookKind kind, int32_t number, AmError *error) {
    AM_AUTO(AmIntent) intent = kind == BOOK_NEWS ? am_intent_new(CHAOS_NEWS) : NULL;

    if (kind == BOOK_NOTES)
        return note_insert(number, error);
    int r = intent ? 0 : am_intent_new_for(kind == BOOK_STARTS ? CHAOS_WORKER : CHAOS_SINK, &intent, error);
    if (r >= 0)
        r = am_intent_put_int32(intent, LEDGER_EXTRA, number);
    if (r < 0)
        return r;
    return kind == BOOK_STARTS ? am_start_service(intent, error) : am_send_broadcast(intent, error);
}

int book_send(BookKind kind, AmError *error) {
    Book *book = &ledger->books[kind];
    const int32_t number = book->n_sent++;

    if (number >= BOOK_SIZE)
        return am_error_set_errno(error, ENOSPC, "the ledger is full");
    const uint64_t saved = am_binder_set_deadline(am_after(TEST_PATIENCE));
    const int r = request_send(kind, number, error);
    am_binder_set_deadline(saved);
    book->acknowledged[number] = r >= 0;
    return r;
}

/* A row cannot be flagged, so none may be there twice. */
static void notes_read_back(Book *book) {
    AM_AUTO(AmCursor) cursor = NULL;
    AM_AUTO_ERROR(error);
    int r = am_content_query(NOTES_URI, AM_QUERY(.projection = AM_STRINGS("title")), &cursor, &error);

    for (int32_t number = 0; number < book->n_sent; number++)
        book->arrived[number] = false;
    book->n_arrived = 0;
    while (r >= 0 && (r = am_cursor_next(cursor, &error)) > 0)
        book_note_arrival(book, (int32_t)strtol(am_cursor_get_text(cursor, 0), NULL, 10), false);
    cr_assert_geq(r, 0, "%s", am_error_message(&error));
}

void book_balance(BookKind kind) {
    Book *book = &ledger->books[kind];

    if (kind == BOOK_NOTES)
        notes_read_back(book);
    /* A registered receiver is promised only that it hears of a gap. */
    for (int32_t number = 0; number < book->n_sent; number++)
        AWAIT(!book->acknowledged[number] || book->arrived[number] || (kind == BOOK_NEWS && ledger->n_gaps > 0),
              "request %d of %d in book %d was acknowledged, and is lost", number, book->n_sent, kind);
    cr_assert_eq(book->n_unflagged_repeats, 0, "book %d has %d repeats with no flag", kind, book->n_unflagged_repeats);
}

static void send_and_await(BookKind kind) {
    const Book *book = &ledger->books[kind];
    AM_AUTO_ERROR(error);

    cr_assert_geq(book_send(kind, &error), 0, "%s", am_error_message(&error));
    AWAIT(kind == BOOK_NOTES || book->arrived[book->n_sent - 1], "the last request in book %d has not arrived", kind);
}

void arena_check_bystanders(void) {
    const int n_calls = ledger->n_calls;
    AM_AUTO(AmBinder) anchor = NULL;
    AM_AUTO_ERROR(error);

    /* Anchor restates its name last. */
    cr_assert_geq(am_service_manager_get(CHAOS_NAME, &anchor, &error), 0, "%s", am_error_message(&error));
    cr_assert_geq(am_binder_ping(anchor, 0, NULL), 0);
    send_and_await(BOOK_NEWS);
    /* A provider that has yet to find this amsd would later say only that anything may have changed. */
    send_and_await(BOOK_NOTES);
    AWAIT(find_process("org.example.notes", true), "the provider does not attach");
    const int n_changes = ledger->n_changes;
    send_and_await(BOOK_NOTES);
    AWAIT(ledger->n_changes > n_changes, "the observer hears nothing");
    AWAIT(ledger->n_calls > n_calls, "Dialler has stopped");

    cr_assert_eq(arena_pid_of(CHAOS ":anchor"), anchor_pid);
    cr_assert_eq(arena_pid_of(CHAOS ":dialler"), dialler_pid);
    cr_assert(ledger->n_creates == 1 && ledger->n_binds == 1 && ledger->n_unbinds == 0,
              "Anchor saw %d on_create, %d on_bind and %d on_unbind", ledger->n_creates, ledger->n_binds,
              ledger->n_unbinds);
    cr_assert(ledger->n_connects == 1 && ledger->n_disconnects == 0 && ledger->n_failed_calls == 0,
              "Dialler saw %d on_connected, %d on_disconnected and %d failed calls", ledger->n_connects,
              ledger->n_disconnects, ledger->n_failed_calls);
}
