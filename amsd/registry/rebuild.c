/* Fills a new database from the installed manifests. It is one transaction, and until that has been committed the
 * database stays new, so a rebuild that is cut short is done again. Nothing is deleted here. */

#include <fcntl.h>
#include <inttypes.h>
#include <libapp/log.h>
#include <stdio.h>
#include <unistd.h>

#include "amsd/package/folder.h"
#include "amsd/registry/note.h"
#include "amsd/registry/registry-private.h"
#include "amsd/registry/staging.h"
#include "base/array.h"
#include "base/fd.h"
#include "base/text.h"
#include "base/util.h"

/* A name that no sweep deletes. */
#define UNREADABLE_SUFFIX ".unreadable"

/* The highest serial number that a package has in either folder. */
typedef struct Trace {
    int64_t serial;
    bool uninstalled;
    UT_hash_handle hh;
    char package[];
} Trace;

typedef struct Rebuild {
    Registry *registry;
    Trace *traces;
} Rebuild;

static void rebuild_deinit(Rebuild *rebuild) {
    Trace *trace = rebuild->traces;

    HASH_CLEAR(hh, rebuild->traces);
    for (Trace *next; trace; trace = next) {
        next = trace->hh.next;
        free(trace);
    }
}

static int rebuild_trace(Rebuild *rebuild, const char *name, bool uninstalled) {
    InstallCounters *counters = &rebuild->registry->counters;
    VersionName package;
    Trace *trace = NULL;
    int64_t serial = 0;

    if (!version_name_parse(name, &package, &serial))
        return 0;
    HASH_FIND_STR(rebuild->traces, package.text, trace);
    if (!trace) {
        const size_t size = strlen(package.text) + 1;

        if (!(trace = calloc(1, sizeof(*trace) + size)))
            return -ENOMEM;
        memcpy(trace->package, package.text, size);
        HASH_ADD_STR(rebuild->traces, package, trace);
        if (!HASH_ADDED(hh, trace)) {
            free(trace);
            return -ENOMEM;
        }
    }
    if (serial >= trace->serial) {
        trace->serial = serial;
        trace->uninstalled = uninstalled;
    }
    counters->next_serial = MAX(counters->next_serial, serial + 1);
    return 0;
}

static int rebuild_on_code(void *userdata, const char *name) {
    return rebuild_trace(userdata, name, false);
}

static int rebuild_on_data(void *userdata, const char *name) {
    return rebuild_trace(userdata, name, true);
}

/* Of two that claim one name, the later install has it. */
static int traces_compare(const Trace *a, const Trace *b) {
    return (a->serial < b->serial) - (a->serial > b->serial);
}

static int read_installed_manifest(int fd, const char *path, const char *package, Manifest **ret, AmError *error) {
    ManifestOptions options = {.package = package};
    const char **defines = NULL;
    Note note = {0};

    int r = note_read(fd, DEFINES_NAME, &note);
    r = r == -ENOENT ? 0 : r;
    for (const char *entry = NULL; r >= 0 && (entry = note_next(&note, entry));)
        if (ARRAY_MAKE_ROOM(defines, options.n_defines))
            defines[options.n_defines++] = entry;
        else
            r = -ENOMEM;
    options.defines = defines;
    r = r < 0 ? am_error_set_errno(error, r, "cannot read %s/" DEFINES_NAME ": %m", path)
              : staging_read_manifest(fd, path, &options, ret, error);
    free(defines);
    free(note.bytes);
    return r;
}

/* Without its note nobody knows what was taken from the package, so it is disabled. */
static int restore_note(const Registry *registry, int fd, Package *package, AmError *error) {
    static char all_off[] = "disabled=";
    struct stat status;
    Note note = {0};

    const int r = note_read(fd, NOTE_NAME, &note);
    if (r == -ENOMEM)
        return r;
    note_apply(r < 0 ? &(Note){all_off, sizeof(all_off)} : &note, package);
    free(note.bytes);
    if (r < 0)
        am_log(AM_LOG_ERROR, "%s is disabled, since its " NOTE_NAME " cannot be read: %s; see `amctl enable`",
               package->name, strerror(-r));

    if (registry->own_uid != 0)
        package->uid = registry->own_uid;
    else if (fstatat(registry->data.fd, package->name, &status, AT_SYMLINK_NOFOLLOW) == 0 && status.st_uid != 0)
        package->uid = status.st_uid;
    package->gid = registry->own_uid == 0 ? package->uid : getegid();
    if (package->uid == 0 || package->uid == (uid_t)-1)
        return am_error_set_errno(error, EBADMSG, "its uid is not known");
    return 0;
}

static int restore_package(Registry *registry, const Trace *trace, const char *folder, AmError *error) {
    AM_AUTO(char) path = text_format("%s/%s", registry->code.path, folder);
    AUTO_FD fd = path ? folder_open(registry->code.fd, folder) : -ENOMEM;
    AM_AUTO(Manifest) manifest = NULL;

    if (fd < 0)
        return am_error_set_errno(error, fd, "%m");
    int r = read_installed_manifest(fd, path, trace->package, &manifest, error);
    if (r < 0)
        return r;

    Package *package = manifest->package;
    if (!text_equal(package->name, trace->package))
        return am_error_set_errno(error, EBADMSG, "its manifest is that of %s", package->name);
    package->serial = trace->serial;
    r = restore_note(registry, fd, package, error);
    return r < 0 ? r : registry_add_installed(package, registry, error);
}

static int rebuild_package(Registry *registry, const Trace *trace, AmError *error) {
    AM_AUTO(char) folder = text_format("%s-%" PRId64, trace->package, trace->serial);
    AM_AUTO(char) aside = text_format("%s-%" PRId64 UNREADABLE_SUFFIX, trace->package, trace->serial);
    AM_AUTO_ERROR(cause);

    const int r = folder && aside ? restore_package(registry, trace, folder, &cause) : -ENOMEM;
    if (r >= 0)
        return 0;
    /* That is no fault of the package's. */
    if (r == -ENOMEM || r == -EMFILE || r == -ENFILE)
        return am_error_set_errno(error, r, "cannot rebuild the records of %s: %m", trace->package);

    am_log(AM_LOG_ERROR, "%s is lost: %s; its code is kept as %s/%s, and installing it again gives it back its data",
           trace->package, am_error_message(&cause), registry->code.path, aside);
    return folder_rename(&registry->code, folder, aside, error);
}

static int rebuild_commit(Registry *registry, AmError *error) {
    AM_AUTO(StoreTransaction) transaction = NULL;
    InstallCounters *counters = &registry->counters;
    int r = store_begin(registry->store, STORE_DURABLE, &transaction, error);

    for (const Version *version = registry->versions; r >= 0 && version; version = version->next) {
        counters->next_uid = MAX(counters->next_uid, version->package->uid + 1);
        r = package_table_save(registry->store, version->package, error);
    }
    if (r >= 0)
        r = package_table_save_counters(registry->store, counters, error);
    return r < 0 ? r : store_commit(AM_TAKE(transaction), error);
}

int registry_rebuild(Registry *registry, AmError *error) {
    __attribute__((cleanup(rebuild_deinit))) Rebuild rebuild = {.registry = registry};

    registry->counters.next_serial = FIRST_SERIAL;
    int r = folder_visit(&registry->code, rebuild_on_code, &rebuild, error);
    if (r >= 0)
        r = folder_visit(&registry->data, rebuild_on_data, &rebuild, error);
    HASH_SORT(rebuild.traces, traces_compare);
    for (const Trace *trace = rebuild.traces; r >= 0 && trace; trace = trace->hh.next)
        r = trace->uninstalled ? 0 : rebuild_package(registry, trace, error);
    if (r >= 0)
        r = rebuild_commit(registry, error);
    if (r < 0 || !rebuild.traces)
        return r;

    am_log(AM_LOG_WARNING,
           "rebuilt the records of %zu package%s from the manifests, with the uids, data, revocations and disabled "
           "parts that there were",
           registry_count_packages(registry), text_plural(registry_count_packages(registry)));
    am_log(AM_LOG_WARNING,
           "all other records are lost: what `amctl grant` and `amctl enable` gave, URI grants, started "
           "services, sticky and undelivered broadcasts, tasks and exits; apps that still run are ended");
    return 0;
}
