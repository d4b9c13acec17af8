#pragma once

/* The step from the zygote into an app. */

#include <libapp/macros.h>

/* The strings last as long as the process. */
typedef struct AppLaunch {
    int64_t sequence;
    uint64_t orphan_timeout; /* how long the app outlives amsd */
    const char *package;
    const char *process_name;
    const char *library_path;
    const char *code_dir;
    const char *data_dir;
} AppLaunch;

/* Loads the library, attaches to the amsd that AMS_ROOT names, and runs the main looper. It returns, with an exit
 * status, only if that fails. The process has dropped its rights already. */
__attribute__((visibility("default"))) int libapp_private_app_main(const AppLaunch *launch);
