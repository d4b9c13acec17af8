#pragma once

#include <libapp/app.h>
#include <stdio.h>

/* What a test can have the app do. A list of them ends with a zeroed one. */
typedef struct Deed {
    const char *name;
    void (*run)(const char *argument, FILE *answer);
} Deed;

extern const Deed crash_deeds[], print_deeds[], state_deeds[];
