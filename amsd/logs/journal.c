/* An entry is one datagram of FIELD=value lines. What the journal cannot take yet waits in a backlog for each package,
 * and these take turns. When there is too much, the largest loses its oldest entry: so a flood costs only its own
 * package, and not the lines that came last. */

#include "amsd/logs/journal.h"

#include <inttypes.h>
#include <libapp/log.h>
#include <libapp/looper.h>
#include <poll.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "base/collections.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

#define MAX_BACKLOG_BYTES ((size_t)1024 * 1024)
#define MAX_SENDS_PER_TURN 256
#define MAX_ENTRY (LOG_MAX_MESSAGE + 3 * LOG_MAX_PROCESS_NAME + 256)

typedef struct Entry {
    struct Entry *prev, *next;
    size_t size;
    char bytes[];
} Entry;

typedef struct Backlog {
    Entry *entries;
    size_t size;
    uint64_t n_dropped;
    struct Backlog *prev, *next;
    char package[];
} Backlog;

struct Journal {
    struct sockaddr_un address;
    int socket;
    AmWatch *watch; /* while there is a backlog */
    Backlog *backlogs;
    size_t backlog_size;
    bool failing;
};

static int journal_connect(const Journal *journal) {
    return connect(journal->socket, (const struct sockaddr *)&journal->address, sizeof(journal->address));
}

/* False if it has to wait. An entry for a journal that is gone is lost to it, and is still in the package's file. */
static bool journal_send(Journal *journal, const char *bytes, size_t size) {
    ssize_t sent = send(journal->socket, bytes, size, MSG_NOSIGNAL);

    if (sent < 0 && errno != EAGAIN && journal_connect(journal) >= 0)
        sent = send(journal->socket, bytes, size, MSG_NOSIGNAL);
    if (sent < 0 && errno == EAGAIN)
        return false;
    if (sent < 0 && !journal->failing)
        am_log(AM_LOG_WARNING, "cannot write to the journal at %s: %m; `amctl logs` has what apps print",
               journal->address.sun_path);
    journal->failing = sent < 0;
    return true;
}

static size_t entry_format(const LogLine *line, char bytes[static MAX_ENTRY]) {
    const int length =
        snprintf(bytes, MAX_ENTRY,
                 "PRIORITY=%d\nAMS_PACKAGE=%s\nAMS_PROCESS=%s\nAMS_PID=%d\nSYSLOG_IDENTIFIER=%s\n"
                 "SYSLOG_PID=%d\nMESSAGE=%s\n",
                 line->priority, line->package, line->process, line->pid, line->process, line->pid, line->message);

    return MIN((size_t)length, MAX_ENTRY - 1);
}

static size_t entry_format_own(const LogLine *line, char bytes[static MAX_ENTRY]) {
    char process[LOG_MAX_PROCESS_NAME + 16] = "", pid[32] = "";

    if (line->process)
        snprintf(process, sizeof(process), "AMS_PROCESS=%.*s\n", LOG_MAX_PROCESS_NAME, line->process);
    if (line->pid > 0)
        snprintf(pid, sizeof(pid), "AMS_PID=%d\n", line->pid);
    const int length =
        snprintf(bytes, MAX_ENTRY, "PRIORITY=%d\nAMS_PACKAGE=%s\n%s%sSYSLOG_IDENTIFIER=amsd\nMESSAGE=%.*s\n",
                 line->priority, line->package, process, pid, LOG_MAX_MESSAGE, line->message);

    return MIN((size_t)length, MAX_ENTRY - 1);
}

static void backlog_pop(Journal *journal, Backlog *backlog) {
    Entry *entry = backlog->entries;

    DL_DELETE(backlog->entries, entry);
    backlog->size -= entry->size;
    journal->backlog_size -= entry->size;
    free(entry);
}

static void backlog_free(Journal *journal, Backlog *backlog) {
    while (backlog->entries)
        backlog_pop(journal, backlog);
    DL_DELETE(journal->backlogs, backlog);
    free(backlog);
}

static bool backlog_send_next(Journal *journal, Backlog *backlog) {
    if (backlog->n_dropped > 0) {
        char notice[1024];

        snprintf(notice, sizeof(notice),
                 "PRIORITY=%d\nAMS_PACKAGE=%s\nSYSLOG_IDENTIFIER=amsd\n"
                 "MESSAGE=%" PRIu64 " line%s of %s came too fast for the journal\n",
                 AM_LOG_WARNING, backlog->package, backlog->n_dropped, text_plural(backlog->n_dropped),
                 backlog->package);
        if (!journal_send(journal, notice, strlen(notice)))
            return false;
        backlog->n_dropped = 0;
    }
    if (!backlog->entries)
        return true;
    if (!journal_send(journal, backlog->entries->bytes, backlog->entries->size))
        return false;
    backlog_pop(journal, backlog);
    return true;
}

static void journal_on_writable(void *userdata, UNUSED int fd, UNUSED AmWatchEvents events) {
    Journal *journal = userdata;

    for (int i = 0; i < MAX_SENDS_PER_TURN && journal->backlogs; i++) {
        Backlog *backlog = journal->backlogs;

        if (!backlog_send_next(journal, backlog))
            return;
        if (backlog->entries) {
            DL_DELETE(journal->backlogs, backlog);
            DL_APPEND(journal->backlogs, backlog);
        } else {
            backlog_free(journal, backlog);
        }
    }
    if (!journal->backlogs)
        am_watch_free(AM_TAKE(journal->watch));
}

static Backlog *journal_obtain_backlog(Journal *journal, const char *package) {
    const size_t size = strlen(package) + 1;
    Backlog *backlog;

    DL_FOREACH(journal->backlogs, backlog)
        if (text_equal(backlog->package, package))
            return backlog;

    if (!journal->watch && am_watch_new(am_looper_current(), journal->socket, AM_WATCH_WRITE, journal_on_writable,
                                        journal, &journal->watch) < 0)
        return NULL;
    backlog = calloc(1, sizeof(*backlog) + size);
    if (!backlog)
        return NULL;
    memcpy(backlog->package, package, size);
    DL_APPEND(journal->backlogs, backlog);
    return backlog;
}

static void journal_trim(Journal *journal) {
    while (journal->backlog_size > MAX_BACKLOG_BYTES) {
        Backlog *largest = journal->backlogs;

        for (Backlog *backlog = largest; backlog; backlog = backlog->next)
            if (backlog->size > largest->size)
                largest = backlog;
        backlog_pop(journal, largest);
        largest->n_dropped++;
    }
}

static void journal_submit(Journal *journal, const char *package, const char *bytes, size_t size) {
    if (!journal->backlogs && journal_send(journal, bytes, size))
        return;

    Backlog *backlog = journal_obtain_backlog(journal, package);
    if (!backlog)
        return;
    Entry *entry = malloc(sizeof(*entry) + size);
    if (!entry) {
        backlog->n_dropped++;
        return;
    }
    entry->size = size;
    memcpy(entry->bytes, bytes, size);
    DL_APPEND(backlog->entries, entry);
    backlog->size += size;
    journal->backlog_size += size;
    journal_trim(journal);
}

void journal_write(Journal *journal, const LogLine *line) {
    char bytes[MAX_ENTRY];

    journal_submit(journal, line->package, bytes, entry_format(line, bytes));
}

void journal_write_own(Journal *journal, const LogLine *line) {
    char bytes[MAX_ENTRY];

    journal_submit(journal, line->package, bytes, entry_format_own(line, bytes));
}

AM_DEFINE_CLEANUP(Journal, journal_free);

int journal_new(const char *socket_path, Journal **ret) {
    AM_AUTO(Journal) journal = malloc(sizeof(*journal));

    if (!journal)
        return -ENOMEM;
    *journal = (Journal){.address.sun_family = AF_UNIX, .socket = -1};
    if (!memccpy(journal->address.sun_path, socket_path, '\0', sizeof(journal->address.sun_path)))
        return -ENAMETOOLONG;
    journal->socket = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (journal->socket < 0 || journal_connect(journal) < 0)
        return -errno;

    *ret = AM_TAKE(journal);
    return 0;
}

void journal_free(Journal *journal) {
    if (!journal)
        return;

    struct pollfd room = {.fd = journal->socket, .events = POLLOUT};
    for (uint64_t now = am_now(), deadline = now + AM_SEC; journal->backlogs && now < deadline; now = am_now())
        if (poll(&room, 1, (int)((deadline - now) / AM_MSEC) + 1) > 0)
            journal_on_writable(journal, journal->socket, AM_WATCH_WRITE);

    while (journal->backlogs)
        backlog_free(journal, journal->backlogs);
    am_watch_free(journal->watch);
    fd_close(&journal->socket);
    free(journal);
}
