#pragma once

/* The step from the zygote into an app, and what the app and amsd agree on outside binder. Apps outlive an upgrade of
 * amsd, so none of the constants may change. */

#include <libapp/macros.h>

/* A stack report goes the way of the app's output, as a NUL, which ends any line that is open, and then a heading and
 * the frames, each a line that starts with its mark. In a crash's heading the signal's number follows the words. */
#define OUTPUT_MARK_HEADING '\035'
#define OUTPUT_MARK_FRAME '\036'
#define OUTPUT_CRASH_HEADING "crashed with signal "

/* Queued with this value, the signal has the app report its main thread's stack and kill itself. Programs that block
 * most signals leave this one alone. */
#define HANG_SIGNAL SIGABRT
#define HANG_VALUE 0x48554e47

/* The strings last as long as the process. */
typedef struct AppLaunch {
    int64_t sequence;
    uint64_t orphan_timeout; /* how long the app outlives amsd */
    const char *package;
    const char *process_name;
    const char *library_path;
    const char *code_dir;
    const char *data_dir; /* NULL for an isolated process */
} AppLaunch;

/* Loads the library, attaches to the amsd that AMS_ROOT names, and runs the main looper. It returns, with an exit
 * status, only if that fails. The process has dropped its rights already, and its standard error is the pipe to
 * amsd. */
__attribute__((visibility("default"))) int libapp_private_app_main(const AppLaunch *launch);
