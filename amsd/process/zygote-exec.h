#pragma once

#include <libapp/error.h>
#include <sys/types.h>

/* Beside amsd in a build folder, or at its place in an installed tree that may have been moved. */
int zygote_find(char **ret, AmError *error);
/* Finds the zygote's program and starts it. It ends when `*ret_socket` is closed. */
int zygote_exec(const char *runtime_dir, const char *preload, int *ret_socket, pid_t *ret_pid, AmError *error);
