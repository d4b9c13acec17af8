#pragma once

/* A ComponentName names a service, receiver, provider or activity: a package and a class in it. It never changes, so
 * any thread may use it. */

#include <libapp/parcel.h>

AM_BEGIN_DECLS

typedef struct AmComponentName AmComponentName;

/* A class that starts with a dot is relative to the package. -EINVAL if either is empty or the package has a slash. */
int am_component_name_new(const char *package, const char *class_name, AmComponentName **ret, AmError *error);
/* Reads "org.example/org.example.Name", or "org.example/.Name", which means the same. */
int am_component_name_parse(const char *text, AmComponentName **ret, AmError *error);
void am_component_name_free(AmComponentName *name);
AM_DEFINE_CLEANUP(AmComponentName, am_component_name_free);

/* These strings belong to the name, and are NULL for a NULL name. The class is always spelled in full. */
const char *am_component_name_get_package(const AmComponentName *name);
const char *am_component_name_get_class(const AmComponentName *name);
/* "org.example/.Name" where the class lies in the package, else "org.example/com.other.Name". */
const char *am_component_name_to_string(const AmComponentName *name);

/* NULL equals only NULL. */
bool am_component_name_equal(const AmComponentName *a, const AmComponentName *b);

/* For these three, NULL is a value like any other. */
int am_component_name_copy(const AmComponentName *name, AmComponentName **ret);
int am_component_name_write(AmParcel *parcel, const AmComponentName *name);
int am_component_name_read(AmParcel *parcel, AmComponentName **ret);

AM_END_DECLS
