#pragma once

#include <libapp/error.h>

/* Finds the zygote's program and starts it. It ends when `*ret_socket` is closed. */
int zygote_exec(const char *runtime_dir, int *ret_socket, int *ret_pidfd, AmError *error);
