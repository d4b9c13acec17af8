#pragma once

/* The process that hosts a package's components. amsd starts it, and libapp runs its main looper. */

#include <libapp/error.h>

AM_BEGIN_DECLS

typedef struct AmApplication AmApplication;

/* How badly memory is needed. The values are Android's, and later releases may add some between them. */
typedef enum AmTrimLevel {
    AM_TRIM_MEMORY_RUNNING_LOW = 10,      /* the process is in use, and idle ones are being ended */
    AM_TRIM_MEMORY_RUNNING_CRITICAL = 15, /* it is in use, and there is no idle one left to end */
    AM_TRIM_MEMORY_COMPLETE = 80,         /* it is idle, and among the next to be ended */
} AmTrimLevel;

/* Every callback is optional and runs on the main looper. */
typedef struct AmApplicationClass {
    size_t size;
    /* After the process's providers are created, and before any other component. A failure ends the process, and is
     * what the callers that wait for it are told. */
    int (*on_create)(AmApplication *application, AmError *error);
    /* Last of all, when the process has been idle for long or amsd stops. One that is killed gets no such call. */
    void (*on_terminate)(AmApplication *application);
    /* The machine is short of memory: give back what can be made again. */
    void (*on_trim_memory)(AmApplication *application, AmTrimLevel level);
} AmApplicationClass;

#ifdef __cplusplus
#define AM_CLASS_LINKAGE extern "C"
#else
#define AM_CLASS_LINKAGE
#endif

/* Exports a table of callbacks under the name by which amsd finds it. */
#define AM_DEFINE_CLASS(type, symbol, ...) \
    AM_CLASS_LINKAGE __attribute__((visibility("default"))) const type symbol = {.size = sizeof(type), __VA_ARGS__}

/* Defines the class that <application name=".Name"> declares: `AM_APPLICATION(Name, .on_create = on_create);` */
#define AM_APPLICATION(name, ...) AM_DEFINE_CLASS(AmApplicationClass, am_application_class_##name, __VA_ARGS__)

/* NULL in a program that amsd did not start. Any thread may use the rest, which is valid until the process ends. */
AmApplication *am_application(void);
const char *am_application_get_package(const AmApplication *application);
/* The package's name, or "package:name" for a component's process of its own. */
const char *am_application_get_process_name(const AmApplication *application);
/* The package's private folder, which survives an upgrade. It is also the process's first working folder. NULL in an
 * isolated process. */
const char *am_application_get_data_dir(const AmApplication *application);
/* The installed copy of the package's folder, which is read-only. */
const char *am_application_get_code_dir(const AmApplication *application);

AM_END_DECLS
