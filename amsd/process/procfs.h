#pragma once

/* What amsd reads from and writes to /proc about a process. Each function takes the pidfd as well, to make sure that
 * the file it opened is that process's. With -1 it is about whichever has the pid. */

#include <libapp/macros.h>
#include <sys/types.h>

/* The boot's id and the process's start time, which no other process with that pid shares. -ESRCH if it is gone. */
int procfs_read_birth(pid_t pid, int pidfd, char **ret);
bool procfs_birth_is_of_another_boot(const char *birth);

/* What the zygote gave the process or its ancestor; 0 for none. */
int procfs_read_tag(pid_t pid, int pidfd, uint64_t *ret);

typedef struct Lineage {
    uid_t uid; /* the real one */
    pid_t parent;
} Lineage;

int procfs_read_lineage(pid_t pid, int pidfd, Lineage *ret);

/* Without CAP_SYS_RESOURCE the kernel refuses values below a floor that it does not tell. This sets the nearest that it
 * may, and raises `*floor`, which starts as the lowest adj, to what it has found. */
int procfs_write_adj(pid_t pid, int pidfd, int adj, int *floor);
