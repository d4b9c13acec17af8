/* The library of every package in these tests. It is installed and never run. */

#include <libapp/app.h>

AM_APPLICATION(App, .on_create = NULL);
AM_SERVICE(S, .on_create = NULL);
AM_SERVICE(T, .on_create = NULL);
AM_SERVICE(Outer_Inner, .on_create = NULL);
AM_RECEIVER(R, .on_receive = NULL);
AM_PROVIDER(P, .on_create = NULL);
AM_PROVIDER(Off, .on_create = NULL);

__attribute__((visibility("default"))) const int am_activity_class_A = 1;

extern const int am_service_class_Imported;
__attribute__((visibility("default"))) const int *const imported = &am_service_class_Imported;
const int am_service_class_Hidden = 1;

__attribute__((constructor)) static void refuse_to_run(void) {
    abort();
}
