#pragma once

/* A store and a registry in a temporary working directory: "db", "packages" and "data". Packages are installed from
 * "source", whose libx.so is classes.c. */

#include <criterion/criterion.h>

#include "amsd/registry/registry.h"
#include "tests/unit/store/disk.h"

#define PACKAGE_XML(name, head, body) \
    "<manifest package='" name "'>" head "<application library='libx.so'>" body "</application></manifest>"
#define SERVICE_XML(name) PACKAGE_XML(name, "", "<service name='.S'/>")

extern Store *store;
extern Registry *registry;
extern RegistryConfig config;

void fixture_set_up(void);
void fixture_tear_down(void);
void fixture_close(void);
void fixture_restart(void);
void skip_unless_root(void);

/* With a NULL `manifest`, "source" is taken as it is. */
int try_install(const char *manifest, AmError *error);
Package *install(const char *manifest);
void uninstall(const char *name);
/* Asserts that the install fails with `words` in its message, and changes neither the registry nor its folders. */
void assert_refused(const char *manifest, const char *words);
void assert_says(const AmError *error, const char *words);

/* A file in the package's data folder. */
void write_data(const Package *package);
bool has_data(const Package *package);
