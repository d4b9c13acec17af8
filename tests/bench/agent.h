#pragma once

/* An Agent is a fork of a row's process that runs steps on request: a further client, a server, or the client of a
 * second amsd. A step's user data is the agent's own copy of what was there at the fork, or is shared memory. An agent
 * that uses libapp must be started before its parent does so. */

#include <sys/types.h>

#include "tests/bench/step.h"

typedef struct Agent {
    pid_t pid;
    int fd;
} Agent;

int agent_start(Agent *agent, AmError *error);
void agent_stop(Agent *agent);

int agent_begin(const Agent *agent, StepFn step, void *userdata, AmError *error);
/* Waits for the step that was begun, and fails as it did. `ret` may be NULL. */
int agent_await(const Agent *agent, Sample *ret, AmError *error);
/* Both of the above. */
int agent_run(const Agent *agent, StepFn step, void *userdata, Sample *ret, AmError *error);
