#pragma once

/* What the figures were taken on. */

#include <libapp/macros.h>

#define MACHINE_MAX_FACTS 16

typedef struct Fact {
    const char *name;
    char value[160];
} Fact;

typedef struct Machine {
    Fact facts[MACHINE_MAX_FACTS];
    size_t n_facts;
} Machine;

void machine_describe(Machine *machine);

/* The time of all CPUs since boot, in ticks, and how much of it a hypervisor gave to others. */
typedef struct Ticks {
    uint64_t total;
    uint64_t stolen;
} Ticks;

Ticks ticks_read(void);
double ticks_steal_percent_since(Ticks before);
