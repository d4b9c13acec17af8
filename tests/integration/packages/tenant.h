#pragma once

/* Packages made of tenant-app.c and a manifest of the test's own. */

#include <libapp/app.h>

#include "tests/integration/apps/expect.h"

#define HOST "org.test.host"
#define CLIENT "org.test.client"
#define MAIN HOST "/.Main"
#define OTHER HOST "/.Other"

#define TENANT_XML(name, head, body) \
    "<manifest package='" name "'>" head "<application library='libtenant.so'>" body "</application></manifest>"
#define MAIN_XML "<service name='.Main' exported='true'/>"
#define EAR_XML "<receiver name='.Ear' exported='true'><intent-filter><action name='GO'/></intent-filter></receiver>"
#define HOST_XML TENANT_XML(HOST, "", MAIN_XML "<service name='.Other'/>" EAR_XML)

/* Makes a package's folder in the testbed, with version 1 or 2 of the code, and returns its path. The library is a link
 * to a versioned file, as build systems leave it. */
const char *tenant_build(Testbed *bed, const char *folder, int version, const char *manifest);
void tenant_install(Testbed *bed, int version, const char *manifest);

/* What the host's services and receiver have done, such as "v1:create v1:start ". */
const char *host_diary(Testbed *bed);
/* A call to the service, which prints the code's version. It returns after the callbacks that were sent before it. */
#define CALL(bed, service) AMCTL(bed, "call", service, "echo", "")
