#pragma once

/* Whether the dynamic loader would load a package's library. Only a process like the app's can tell, so amsd runs
 * the zygote's program to ask it (zygote/load-check.c). */

#include <libapp/error.h>

#include "amsd/package/package.h"

/* That program's arguments. The supplementary groups follow the last. */
typedef enum LoadCheckArgument {
    LOAD_CHECK_ARG_OPTION = 1,
    LOAD_CHECK_ARG_CODE_DIR,
    LOAD_CHECK_ARG_LIBRARY,
    LOAD_CHECK_ARG_DATA_DIR,
    LOAD_CHECK_ARG_PRELOAD,
    LOAD_CHECK_ARG_UID,
    LOAD_CHECK_ARG_GID,
    LOAD_CHECK_ARG_GROUPS,
} LoadCheckArgument;

#define LOAD_CHECK_OPTION "--check-load"
/* There it writes the cause, which is empty if it has found none, and a NUL. */
#define LOAD_CHECK_ANSWER_FD 3
#define LOAD_CHECK_ANSWER_SIZE 1024

/* A copy of all that may change while the check runs on another thread. */
typedef struct LoadCheck LoadCheck;

/* `preload` is [zygote] preload. NULL when out of memory. */
LoadCheck *load_check_new(const char *zygote_path, const char *preload, const Package *package, const char *code_dir);
void load_check_free(LoadCheck *check);
AM_DEFINE_CLEANUP(LoadCheck, load_check_free);

/* It blocks. -ELIBACC only if the library would not load: where that cannot be found out, it logs why and passes. */
int load_check_run(const LoadCheck *check, AmError *error);
