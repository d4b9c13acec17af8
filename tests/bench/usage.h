#pragma once

/* What the kernel says that processes have used. */

#include <libapp/error.h>
#include <sys/types.h>

#define CAST_MAX 128
#define THREADS_MAX 64

/* The processes that take part in some work. */
typedef struct Cast {
    size_t count;
    pid_t pids[CAST_MAX];
} Cast;

void cast_add(Cast *cast, pid_t pid);
/* Adds the children whose names contain `word`. -ESRCH if there is none. */
int cast_add_children(Cast *cast, pid_t parent, const char *word, AmError *error);
/* Nanoseconds, of all threads, living or not. The kernel brings a running thread's time up to date only at a tick, so
 * this first gives them a moment to fall asleep. */
int cast_read_cpu(const Cast *cast, uint64_t *ret, AmError *error);

/* In KiB. */
typedef struct Memory {
    uint64_t proportional;
    uint64_t resident;
    uint64_t private;
} Memory;

/* The sum over the cast. */
int cast_read_memory(const Cast *cast, Memory *ret, AmError *error);

/* The context switches of each thread. */
typedef struct Switches {
    size_t count;
    pid_t threads[THREADS_MAX];
    uint64_t switches[THREADS_MAX];
} Switches;

int cast_read_switches(const Cast *cast, Switches *ret, AmError *error);
/* A thread that has ended meanwhile counts as one. */
uint64_t switches_since(const Switches *now, const Switches *before);

/* The first line of a file that starts with `key`, from there on and without the colon and spaces that follow. */
int proc_read_field(const char *path, const char *key, char *value, size_t size, AmError *error);
