#pragma once

/* A row's helper processes. Each gets SIGTERM when the process that started it ends. */

#include <libapp/error.h>
#include <sys/types.h>

#include "tests/bench/work.h"

/* How long anything is waited for. */
#define PATIENCE (60 * NS_PER_SEC)

#define COMMAND(...) ((const char *const[]){__VA_ARGS__, NULL})

/* As fork(), but for a negative errno. */
pid_t spawn_fork(AmError *error);
/* In the child: looks the program up in PATH, and exits with 127 if it cannot be run. */
_Noreturn void spawn_exec(const char *const *command);
/* The same, with its output in the row's log. */
_Noreturn void spawn_exec_logged(const char *const *command);
/* Starts a command and reads the first line that it prints. Its input stays open for as long as this process lives. */
int spawn_read_line(const char *const *command, char *line, size_t size, AmError *error);

/* Returns a new Unix socket of that type, bound to `path`. */
int socket_bind(int type, const char *path, AmError *error);
/* Zeroed memory that children share. NULL when there is none. */
void *shared_alloc(size_t size);

void sleep_until(uint64_t time);
void sleep_for(uint64_t duration);
