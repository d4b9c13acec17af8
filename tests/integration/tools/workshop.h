#pragma once

#include "tests/integration/apps/expect.h"

#define ECHO "org.example.echo/.EchoService"
#define MONITOR "org.example.monitor/.MonitorService"
#define PATIENT "org.test.patient/.Patient"

/* A testbed with the echo example installed. */
Testbed *workshop_start(const char *configuration);
/* Runs bash in the testbed's folder, with amctl in its PATH and the two trees in $BUILD and $SOURCE. */
const Outcome *workshop_shell(Testbed *bed, const char *script);
/* Installs the kiosk example's library as org.test.kiosk, with these elements in its <application>. */
void workshop_install_kiosk(Testbed *bed, const char *components);
/* A member that has to be there. */
json_object *workshop_member(json_object *object, const char *key);
