/* The elements that speak of the package as a whole. */

#include <ctype.h>
#include <strings.h>

#include "amsd/package/folder.h"
#include "amsd/package/manifest-reader.h"
#include "base/array.h"
#include "base/text.h"
#include "base/util.h"

bool read_manifest(Reader *reader) {
    const char *given = reader->options->package;
    const char *name = value_is_present(reader, "package") ? value_required(reader, "package") : given;
    const uint32_t line = value_line(reader, "package");

    if (!name) {
        if (!value_is_present(reader, "package"))
            reader_error(reader, line,
                         "<manifest> names no package; add package=\"org.example.name\", or give --package NAME");
        return false;
    }
    if (!name_is_dotted(name, "", true) || isdigit((unsigned char)*name) || strlen(name) > MAX_PACKAGE_NAME_LENGTH) {
        reader_error(reader, line,
                     "\"%s\" is no package name; write it like org.example.name, in at most %d letters, digits, "
                     "underscores and dots",
                     name, MAX_PACKAGE_NAME_LENGTH);
        return false;
    }
    if (given && !text_equal(given, name))
        reader_warn(reader, line, "the manifest names its package %s, so %s is not used", name, given);

    reader->manifest->application_line = reader->element->line;
    reader->manifest->package = package_new(name);
    return reader_allocated(reader, reader->manifest->package);
}

void reader_declare(Reader *reader, const char *what, const char *name) {
    if (reader_allocated(reader, ARRAY_MAKE_ROOM(reader->declarations, reader->n_declarations)))
        reader->declarations[reader->n_declarations++] = (Declaration){what, name, reader->element->line};
}

/* A level is a base and any flags, with | between them. What is not plainly normal needs a grant. */
static bool read_level_is_normal(Reader *reader) {
    static const char *const guarded[] = {"dangerous", "signature", "signatureOrSystem", "internal"};
    const char *level = value_text(reader, "protectionLevel");
    bool normal = false;

    if (!level)
        return true;

    AM_AUTO(char) copy = strdup(level);
    reader_allocated(reader, copy);
    for (char *rest = copy; rest;) {
        const char *word = value_trim(strsep(&rest, "|"));

        normal |= strcasecmp(word, "normal") == 0;
        for (size_t i = 0; i < ARRAY_SIZE(guarded); i++)
            if (strcasecmp(word, guarded[i]) == 0)
                return false;
    }
    if (!normal)
        reader_warn(reader, value_line(reader, "protectionLevel"),
                    "protectionLevel \"%s\" is not normal, dangerous or signature, so the permission needs a grant",
                    level);
    return normal;
}

static const char *read_permission_name(Reader *reader) {
    return value_required(reader, "name") ? value_permission(reader, "name") : NULL;
}

bool read_permission(Reader *reader) {
    Package *package = reader->manifest->package;
    const char *name = read_permission_name(reader);
    const bool normal = read_level_is_normal(reader);

    if (name && reader_allocated(reader, package_define_permission(package, name, normal) >= 0))
        reader_declare(reader, "permission", package->defined_permissions[package->n_defined_permissions - 1].name);
    return true;
}

bool read_uses_permission(Reader *reader) {
    const char *name = read_permission_name(reader);

    if (name)
        reader_allocated(reader, package_use_permission(reader->manifest->package, name, OVERRIDE_NONE) >= 0);
    return true;
}

static const char *read_library(Reader *reader) {
    const char *written = value_is_present(reader, "library") ? value_required(reader, "library") : NULL;
    const char *path = written ? text_skip_prefix(written, "./") ?: written : NULL;

    if (!path || path_stays_inside(path))
        return path;
    reader_error(reader, value_line(reader, "library"),
                 "the library \"%s\" is not a file inside the package's folder; write a path like libecho.so, with no "
                 ".. and no leading /",
                 written);
    return NULL;
}

bool read_application(Reader *reader) {
    Package *package = reader->manifest->package;

    if (reader->has_application) {
        reader_error(reader, reader->element->line, "there is an <application> on line %u already; merge the two",
                     reader->manifest->application_line);
        return false;
    }
    reader->has_application = true;
    reader->manifest->application_line = reader->element->line;

    const char *class_name = value_is_present(reader, "name") ? value_class(reader, "name") : NULL;
    if (class_name)
        reader_allocated(reader, package_set_application_class(package, class_name) >= 0);
    reader_store(reader, &package->library, read_library(reader));
    reader_store(reader, &package->process, value_process(reader) ?: package->name);
    reader_store(reader, &reader->application_permission, value_permission(reader, "permission"));
    reader_store(reader, &reader->application_affinity, value_text(reader, "taskAffinity") ?: package->name);
    package->enablement.declared = value_bool(reader, "enabled", true, true);
    package->persistent = value_bool(reader, "persistent", false, false);
    package->fresh_exec = !value_bool(reader, "zygote", true, false);
    return true;
}

static int declarations_compare_names(const Declaration *a, const Declaration *b) {
    return strcmp(a->what, b->what) ?: strcmp(a->name, b->name);
}

static int declarations_compare(const void *a, const void *b) {
    const Declaration *x = a, *y = b;

    return declarations_compare_names(x, y) ?: (int)x->line - (int)y->line;
}

static void check_declarations(Reader *reader) {
    Declaration *all = reader->declarations;

    if (reader->n_declarations > 1)
        qsort(all, reader->n_declarations, sizeof(*all), declarations_compare);
    for (size_t i = 1; i < reader->n_declarations; i++)
        if (declarations_compare_names(&all[i - 1], &all[i]) == 0)
            reader_error(reader, all[i].line, "the %s %s is declared twice, here and on line %u", all[i].what,
                         all[i].name, all[i - 1].line);
}

static void resolve_aliases(Reader *reader) {
    const Package *package = reader->manifest->package;

    for (size_t i = 0; i < reader->n_aliases; i++) {
        const PendingAlias *pending = &reader->aliases[i];
        const Component *target = package_find_component(package, COMPONENT_ACTIVITY, pending->target);

        if (target && !target->activity.target)
            reader_allocated(reader, component_set_alias_target(pending->alias, target) >= 0);
        else
            reader_error(reader, pending->alias->line, "the targetActivity %s is no <activity> of this manifest",
                         pending->target);
    }
}

void reader_finish(Reader *reader) {
    if (!reader_allocated(reader, package_seal(reader->manifest->package) >= 0))
        return;
    check_declarations(reader);
    resolve_aliases(reader);
}
