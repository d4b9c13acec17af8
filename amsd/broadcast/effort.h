#pragma once

/* What it costs to try a filter that anyone may have written on an intent that anyone may have sent. Their limits on
 * size multiply, to hours. So one request gives each owner a fixed number of steps, in equal parts for its tries. */

#include "amsd/broadcast/broadcast.h"

typedef struct Effort {
    size_t size;    /* of the filter, in bytes */
    size_t n_scans; /* rules that may read the whole URI */
} Effort;

/* -EMSGSIZE for a filter past the limit. */
int effort_measure(const AmIntentFilter *filter, const char *permission, Effort *ret, AmError *error);
/* For one of `n_tries` tries. */
bool effort_is_affordable(Effort effort, const Message *message, size_t n_tries);
