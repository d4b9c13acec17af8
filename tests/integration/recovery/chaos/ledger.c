#include "tests/integration/recovery/chaos/ledger.h"

#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

Ledger *ledger_map(const char *path) {
    const int fd = open(path, O_RDWR | O_CLOEXEC);
    Ledger *ledger = mmap(NULL, sizeof(*ledger), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);

    if (ledger == MAP_FAILED) {
        perror(path);
        abort();
    }
    close(fd);
    return ledger;
}

void book_note_arrival(Book *book, int32_t number, bool flagged) {
    if (number < 0 || number >= BOOK_SIZE)
        abort();
    book->n_flagged += flagged;
    if (!atomic_exchange(&book->arrived[number], true))
        book->n_arrived++;
    else if (!flagged)
        book->n_unflagged_repeats++;
}
