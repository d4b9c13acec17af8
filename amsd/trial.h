#pragma once

/* Runs `amsd --check` as a child, to learn whether the program that is now on the disk could take this one's place. */

#include <libapp/error.h>

#include "amsd/handover.h"

/* The last line of a check that succeeds begins with this, in every release. */
#define TRIAL_PASSED "amsd can start"

typedef struct Trial Trial;

/* `error` is NULL if it has passed. It may free the trial. */
typedef void (*TrialDoneFn)(void *userdata, const AmError *error);

int trial_new(const Handover *handover, uint64_t timeout, TrialDoneFn done, void *userdata, Trial **ret,
              AmError *error);
/* Kills the child, which the daemon reaps as it does any other. */
void trial_free(Trial *trial);
AM_DEFINE_CLEANUP(Trial, trial_free);
