#include "sqlite/library.h"

#include <dlfcn.h>

#include "base/util.h"

#define SONAME "libsqlite3.so.0"

SqliteLibrary sqlite;

int sqlite_load(AmError *error) {
    /* One text, since a table of pointers would have to be relocated in every process. */
#define SQLITE_NAME(name) "sqlite3_" #name "\0"
    static const char names[] = SQLITE_FUNCTIONS(SQLITE_NAME);
    void *functions[sizeof(sqlite) / sizeof(void *)];
    const char *name = names;

    if (sqlite.step)
        return 0;

    void *library = dlopen(SONAME, RTLD_NOW | RTLD_LOCAL);
    if (!library)
        return am_error_set_errno(error, ELIBACC, "cannot load SQLite: %s", dlerror());
    for (size_t i = 0; i < ARRAY_SIZE(functions); i++, name += strlen(name) + 1) {
        functions[i] = dlsym(library, name);
        if (!functions[i]) {
            dlclose(library);
            return am_error_set_errno(error, ELIBBAD, SONAME " lacks %s; it must be version 3.37 or later", name);
        }
    }
    memcpy(&sqlite, functions, sizeof(sqlite));
    return 0;
}
