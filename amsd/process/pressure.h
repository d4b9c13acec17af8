#pragma once

/* Watches for a shortage of memory, on the calling thread's looper. Where the kernel cannot tell, it does nothing. */

#include <libapp/looper.h>

#include "amsd/core/config.h"

typedef struct Pressure Pressure;

/* NULL when out of memory. */
Pressure *pressure_new(const Config *config, AmRunFn on_pressure, void *userdata);
void pressure_free(Pressure *pressure);
/* After the configuration has changed. */
void pressure_reconfigure(Pressure *pressure);
