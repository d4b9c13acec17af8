#pragma once

/* D-Bus activation under a real systemd, which tests/systemd-root boots. The client stays outside the container. */

#include <systemd/sd-bus.h>

#include "tests/bench/bench.h"
#include "tests/bench/step.h"

typedef struct Activation {
    pid_t systemd;
    sd_bus *bus;
    int32_t last_pid;
} Activation;

int activation_start(Activation *activation, Bench *bench, AmError *error);
/* A step whose user data is an Activation: times a call to a service with no process, and then stops the unit. */
int activation_call_cold(void *userdata, Sample *sample, AmError *error);
