/* amsd hands over the folder of the log files, and the rest happens here: the files are merged by time, and followed
 * through inotify. So following goes on while amsd is restarted. */

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/inotify.h>
#include <sys/resource.h>
#include <time.h>
#include <unistd.h>

#include "amsd/ILogs.h"
#include "amsd/IPackageManager.h"
#include "amsd/amctl/command.h"
#include "amsd/amctl/fields.h"
#include "amsd/logs/line.h"
#include "amsd/package/folder.h"
#include "app/daemon-link.h"
#include "base/array.h"
#include "base/collections.h"
#include "base/fd.h"
#include "base/log.h"
#include "base/text.h"
#include "base/util.h"

/* How far a package's log has been read. The open file keeps its inode's number from being used again. */
typedef struct Tail {
    char *package;
    FILE *file;
    UT_hash_handle hh;
} Tail;

typedef struct Entry {
    char *text; /* holds the line's strings */
    LogLine line;
    int64_t rank; /* its time, unless the clock was set back: a package's lines stay in their order */
    size_t position;
} Entry;

typedef struct Reader {
    const char *package; /* NULL for all */
    bool json;
    bool follow;
    int folder;
    Tail *tails;
    Entry *entries; /* read, and not printed yet */
    size_t n_entries;
} Reader;

AM_DEFINE_CLEANUP(FILE, fclose);

static void reader_drop_entries(Reader *reader) {
    while (reader->n_entries > 0)
        free(reader->entries[--reader->n_entries].text);
    free(AM_TAKE(reader->entries));
}

static void tail_free(Tail *tail) {
    am_cleanup_FILE(&tail->file);
    free(tail->package);
    free(tail);
}
AM_DEFINE_CLEANUP(Tail, tail_free);

static void reader_deinit(Reader *reader) {
    Tail *tail = reader->tails;

    HASH_CLEAR(hh, reader->tails);
    for (Tail *next; tail; tail = next) {
        next = tail->hh.next;
        tail_free(tail);
    }
    reader_drop_entries(reader);
    fd_close(&reader->folder);
}

/* A last line that is not whole yet is left for the next time, and one that is damaged is passed over. */
static int reader_take_lines(Reader *reader, const Tail *tail, FILE *file) {
    clearerr(file);
    for (;;) {
        AM_AUTO(char) text = NULL;
        size_t capacity = 0;
        LogLine line;

        const ssize_t length = getline(&text, &capacity, file);
        if (length < 0)
            return feof(file) ? 0 : -errno;
        if (text[length - 1] != '\n')
            return fseeko(file, -length, SEEK_CUR) < 0 ? -errno : 0;
        text[length - 1] = '\0';
        if (log_line_parse(text, &line) < 0)
            continue;
        if (!ARRAY_MAKE_ROOM(reader->entries, reader->n_entries))
            return -ENOMEM;

        const size_t count = reader->n_entries++;
        const bool continues = count > 0 && reader->entries[count - 1].line.package == tail->package;
        line.package = tail->package;
        reader->entries[count] = (Entry){
            AM_TAKE(text), line, continues ? MAX(line.time, reader->entries[count - 1].rank) : line.time, count};
    }
}

/* `*ret` stays NULL if there is no such file. */
static int reader_open(const Reader *reader, const Tail *tail, const char *suffix, FILE **ret) {
    AM_AUTO(char) name = text_format("%s%s", tail->package, suffix);
    struct stat status;
    AUTO_FD fd = name ? folder_open_file(reader->folder, name, &status) : -ENOMEM;

    if (fd < 0)
        return fd == -ENOENT || fd == -ELOOP || fd == -ENXIO ? 0 : fd;
    *ret = fdopen(fd, "r");
    if (!*ret)
        return -errno;
    fd_take(&fd);
    return 0;
}

static bool is_same_file(FILE *a, FILE *b) {
    struct stat first, second;

    return a && b && fstat(fileno(a), &first) >= 0 && fstat(fileno(b), &second) >= 0 && first.st_ino == second.st_ino;
}

static int reader_move_to(Reader *reader, Tail *tail, FILE **file) {
    if (!*file || is_same_file(tail->file, *file))
        return 0;
    am_cleanup_FILE(&tail->file);
    tail->file = AM_TAKE(*file);
    return reader_take_lines(reader, tail, tail->file);
}

/* The newer file is opened first. If it becomes the older meanwhile, the two are one, which is read once. */
static int reader_catch_up(Reader *reader, Tail *tail) {
    AM_AUTO(FILE) newer = NULL;
    AM_AUTO(FILE) older = NULL;

    int r = reader_open(reader, tail, LOG_FILE_SUFFIX, &newer);
    if (r >= 0 && !is_same_file(tail->file, newer))
        r = reader_open(reader, tail, LOG_OLD_FILE_SUFFIX, &older);
    if (r >= 0 && tail->file)
        r = reader_take_lines(reader, tail, tail->file);

    struct stat status;
    /* After two such turns, the one that was opened first is gone, and what is now the older comes after it. */
    const bool overtaken = newer && fstat(fileno(newer), &status) >= 0 && status.st_nlink == 0;
    if (r >= 0 && !overtaken)
        r = reader_move_to(reader, tail, &older);
    return r < 0 ? r : reader_move_to(reader, tail, &newer);
}

static int reader_visit(Reader *reader, const char *file_name) {
    const char *suffix = strrchr(file_name, '.');
    const size_t length = suffix ? (size_t)(suffix - file_name) : 0;
    Tail *tail;

    if (!text_equal(suffix, LOG_FILE_SUFFIX) ||
        (reader->package && text_skip_prefix(file_name, reader->package) != suffix))
        return 0;

    HASH_FIND(hh, reader->tails, file_name, length, tail);
    if (!tail) {
        AM_AUTO(Tail) added = calloc(1, sizeof(*added));

        if (!added || !(added->package = strndup(file_name, length)))
            return -ENOMEM;
        HASH_ADD_KEYPTR(hh, reader->tails, added->package, length, added);
        if (!HASH_ADDED(hh, added))
            return -ENOMEM;
        tail = AM_TAKE(added);
    }

    const int r = reader_catch_up(reader, tail);
    if (!reader->follow && tail->file)
        fclose(AM_TAKE(tail->file));
    return r;
}

static int reader_visit_all(Reader *reader) {
    AM_AUTO(DIR) listing = NULL;
    const char *name;

    int r = folder_list(reader->folder, &listing);
    while (r >= 0 && (r = folder_next(listing, &name)) > 0)
        r = reader_visit(reader, name);
    return r;
}

/* Waits for the next changes. */
static int reader_visit_changed(Reader *reader, int inotify) {
    union {
        struct inotify_event first;
        char bytes[16384];
    } events;
    const ssize_t size = TEMP_FAILURE_RETRY(read(inotify, &events, sizeof(events)));
    int r = size < 0 ? -errno : 0;

    for (const char *next = events.bytes; r >= 0 && next < events.bytes + size;) {
        const struct inotify_event *event = (const struct inotify_event *)next;

        r = event->len > 0 ? reader_visit(reader, event->name) : reader_visit_all(reader);
        next += sizeof(*event) + event->len;
    }
    return r;
}

static int entry_compare(const void *left, const void *right) {
    const Entry *a = left, *b = right;

    if (a->rank != b->rank)
        return a->rank < b->rank ? -1 : 1;
    return (a->position > b->position) - (a->position < b->position);
}

static void print_text(const LogLine *line) {
    const time_t seconds = (time_t)(line->time / (int64_t)AM_SEC);
    char clock[sizeof("12-31 23:59:59")] = "";
    struct tm local;

    if (localtime_r(&seconds, &local))
        strftime(clock, sizeof(clock), "%m-%d %T", &local);
    output_line("%s.%06" PRId64 " %s[%d]: %s%s", clock, line->time % (int64_t)AM_SEC, line->process, line->pid,
                log_priority_label(line->priority), line->message);
}

static int reader_print(Reader *reader, AmError *error) {
    OutputList list = {0};
    int r = 0;

    if (reader->n_entries > 0)
        qsort(reader->entries, reader->n_entries, sizeof(Entry), entry_compare);
    for (size_t i = 0; i < reader->n_entries && r >= 0; i++) {
        const LogLine *line = &reader->entries[i].line;
        const Field *fields = FIELDS(FIELD_INTEGER("time_us", line->time), FIELD_TEXT("package", line->package),
                                     FIELD_TEXT("process", line->process), FIELD_INTEGER("pid", line->pid),
                                     FIELD_INTEGER("priority", line->priority), FIELD_TEXT("message", line->message));

        if (reader->json)
            r = reader->follow ? fields_print(fields, error) : fields_add_to(&list, fields, error);
        else
            print_text(line);
    }
    if (r >= 0 && reader->json && !reader->follow)
        output_list_end(&list);
    reader_drop_entries(reader);
    return r < 0 ? r : output_flush(error);
}

static int folder_watch(int folder, AmError *error) {
    AUTO_FD inotify = inotify_init1(IN_CLOEXEC);
    struct rlimit files;
    char path[64];

    /* A file stays open for each package. */
    if (getrlimit(RLIMIT_NOFILE, &files) >= 0)
        (void)setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});

    snprintf(path, sizeof(path), "/proc/self/fd/%d", folder);
    if (inotify < 0 || inotify_add_watch(inotify, path, IN_MODIFY) < 0)
        return am_error_set_errno(error, errno, "cannot follow the logs with inotify: %m");
    return fd_take(&inotify);
}

static int package_check(const char *package, AmError *error) {
    AM_AUTO_CLEAR(ListEntryArray) packages = {0};

    const int r =
        DAEMON_CALL_AGAIN(SLOT_PACKAGE_MANAGER, error, ipackage_manager_list_entries, LIST_KIND_PACKAGES, &packages);
    if (r < 0)
        return r;
    for (size_t i = 0; i < packages.count; i++)
        if (text_equal(packages.items[i]->name, package))
            return 0;
    return am_error_set_errno(error, ENOENT, "package %s is not installed; see `amctl list packages`", package);
}

static int run_logs(Command *command, AmError *error) {
    __attribute__((cleanup(reader_deinit))) Reader reader = {
        .package = command->operands[0],
        .json = command->json,
        .follow = command_has(command, "--follow"),
        .folder = -1,
    };
    AUTO_FD inotify = -1;

    int r = DAEMON_CALL_AGAIN(SLOT_LOGS, error, ilogs_open_folder, &reader.folder);
    if (r >= 0 && reader.package)
        r = package_check(reader.package, error);
    if (r >= 0 && reader.follow)
        r = inotify = folder_watch(reader.folder, error);
    if (r < 0)
        return r;

    for (r = reader_visit_all(&reader); r >= 0; r = reader_visit_changed(&reader, inotify)) {
        r = reader_print(&reader, error);
        if (r < 0 || !reader.follow)
            return r;
    }
    return am_error_set_errno(error, r, "cannot read the logs: %m");
}

const Verb verb_logs = {
    .name = "logs",
    .synopsis = "[PACKAGE] [-f]",
    .summary = "Show what apps have printed",
    .details = "A line has the time, the process and its pid. Where there is a journal, older lines are in it: "
               "`journalctl AMS_PACKAGE=PACKAGE`. "
               "With --json it prints a list of objects, or with -f an object on each line.",
    .examples = "logs org.example.echo -f",
    .options =
        (const Option[]){
            {"--follow", {0}, .help = "go on to print new lines as they come", .short_name = "-f"},
            {0},
        },
    .max_operands = 1,
    .run = run_logs,
};
