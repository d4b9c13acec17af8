#include "tests/bench/machine.h"

#include <gnu/libc-version.h>
#include <math.h>
#include <sched.h>
#include <sqlite3.h>
#include <stdio.h>
#include <sys/utsname.h>
#include <unistd.h>

#include "base/util.h"
#include "tests/bench/spawn.h"
#include "tests/bench/usage.h"

/* In /proc/stat, counted from 0. The columns after it repeat earlier ones. */
#define STEAL_COLUMN 7

#ifdef __OPTIMIZE__
#define OPTIMISATION "optimised"
#else
#define OPTIMISATION "NOT OPTIMISED"
#endif

AM_PRINTF(3, 4) static Fact *machine_add(Machine *machine, const char *name, const char *format, ...) {
    va_list arguments;

    assert(machine->n_facts < MACHINE_MAX_FACTS);
    Fact *fact = &machine->facts[machine->n_facts++];
    fact->name = name;
    va_start(arguments, format);
    vsnprintf(fact->value, sizeof(fact->value), format, arguments);
    va_end(arguments);
    return fact;
}

void machine_describe(Machine *machine) {
    struct utsname system = {0};
    cpu_set_t cpus = {0};
    double load = NAN;
    char broker[64];

    uname(&system);
    sched_getaffinity(0, sizeof(cpus), &cpus);
    getloadavg(&load, 1);

    Fact *cpu = machine_add(machine, "cpu", "%s", system.machine);
    (void)proc_read_field("/proc/cpuinfo", "model name", cpu->value, sizeof(cpu->value), NULL);
    machine_add(machine, "cpus", "%d", CPU_COUNT(&cpus));
    machine_add(machine, "kernel", "%s %s %s", system.sysname, system.release, system.machine);
    machine_add(machine, "load", "%.2f", load);
    machine_add(machine, "user", "%s", geteuid() == 0 ? "root" : "not root");
    machine_add(machine, "amsd", PACKAGE_VERSION ", " OPTIMISATION ", compiler " __VERSION__);
    machine_add(machine, "glibc", "%s", gnu_get_libc_version());
    machine_add(machine, "sqlite", "%s", sqlite3_libversion());
    machine_add(machine, "libsystemd", "%s", LIBSYSTEMD_VERSION);

    const bool has_broker = spawn_read_line(COMMAND("dbus-broker", "--version"), broker, sizeof(broker), NULL) >= 0;
    machine_add(machine, "broker", "%s", has_broker ? broker : "missing");
}

Ticks ticks_read(void) {
    char line[256] = "";
    char *rest = line;
    Ticks ticks = {0};

    (void)proc_read_field("/proc/stat", "cpu ", line, sizeof(line), NULL);
    for (int column = 0; column <= STEAL_COLUMN; column++) {
        ticks.stolen = strtoull(rest, &rest, 10);
        ticks.total += ticks.stolen;
    }
    return ticks;
}

double ticks_steal_percent_since(Ticks before) {
    const Ticks now = ticks_read();

    return 100.0 * (double)(now.stolen - before.stolen) / (double)MAX(now.total - before.total, 1);
}
