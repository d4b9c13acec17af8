#pragma once

/* A file that the test and the apps of the chaos package all map. The test numbers its requests and notes which were
 * acknowledged; the apps note which arrived. No kill can undo either. */

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#define CHAOS "org.test.chaos"
#define CHAOS_WORKER CHAOS "/.Worker"
#define CHAOS_SINK CHAOS "/.Sink"
#define CHAOS_ANCHOR CHAOS "/.Anchor"
#define CHAOS_DIALLER CHAOS "/.Dialler"
#define CHAOS_NAME CHAOS "/anchor"
#define CHAOS_NEWS CHAOS ".NEWS"
#define NOTES_URI "content://org.example.notes/notes"

#define LEDGER_FILE "ledger"
#define LEDGER_EXTRA "number"
#define BOOK_SIZE (1 << 20)

typedef enum BookKind {
    BOOK_STARTS, /* to Worker */
    BOOK_OWED,   /* broadcasts to Sink */
    BOOK_NEWS,   /* broadcasts to a receiver that Anchor has registered */
    BOOK_NOTES,  /* rows in the notes example */
} BookKind;

#define BOOK_KINDS (BOOK_NOTES + 1)

typedef struct Book {
    atomic_int n_sent;
    atomic_int n_arrived; /* each number counts once */
    atomic_int n_flagged;
    atomic_int n_unflagged_repeats;
    atomic_bool acknowledged[BOOK_SIZE];
    atomic_bool arrived[BOOK_SIZE];
} Book;

typedef struct Ledger {
    Book books[BOOK_KINDS];
    /* Anchor's. */
    atomic_int n_creates, n_binds, n_unbinds, n_gaps, n_changes;
    /* Dialler's, which calls Anchor all the time. */
    atomic_int n_calls, n_failed_calls, n_connects, n_disconnects;
} Ledger;

/* Aborts on failure. */
Ledger *ledger_map(const char *path);
void book_note_arrival(Book *book, int32_t number, bool flagged);
