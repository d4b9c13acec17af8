#pragma once

/* What tests read from /proc, and the signals that they send. */

#include <sys/types.h>

/* The file's text up to its first NUL. Empty if the process is gone. */
char *proc_read(pid_t pid, const char *name);
/* As kill(), but a pid of 0, which stands for a process that was not found, fails the test and signals no group. */
int proc_signal(pid_t pid, int number);
/* Returns once the process has stopped. */
void proc_stop(pid_t pid);
/* The living zygote of that amsd, or 0. */
pid_t proc_find_zygote(pid_t daemon);
/* The child that this zygote keeps ready. */
pid_t proc_await_standby(pid_t zygote);
/* So that the next request needs a fork. */
void proc_kill_standby(pid_t zygote);
