#pragma once

#include <criterion/criterion.h>
#include <libapp/handler.h>
#include <semaphore.h>

#include "base/util.h"

#define TEST_TIMEOUT 60
#define AN_HOUR ((int64_t)(3600 * AM_SEC))

/* The looper of the test's own thread, and a handler on it that notes each message's `what` as a character. */
extern AmLooper *looper;
extern AmHandler *handler;

void fixture_init(void);
void fixture_fini(void);

#define LOOPER_SUITE(name) TestSuite(name, .init = fixture_init, .fini = fixture_fini, .timeout = TEST_TIMEOUT)

/* What has happened, in order. For one thread at a time. */
const char *notes(void);
/* These take a string as their user data. */
void note(void *text);
void note_destroyed(void *text);
void note_message(void *unused, AmMessage *message);
extern const AmHandlerOps noting_ops;

/* Each runs the test's looper. */
void run_until_idle(void);
void run_until_noted(const char *expected);

/* These take a sem_t. */
void semaphore_post(void *semaphore);
void semaphore_wait(void *semaphore);

/* A pipe that is closed when it goes out of scope. */
typedef struct Pipe {
    int read_fd, write_fd;
} Pipe;

#define AUTO_PIPE(name) __attribute__((cleanup(pipe_close))) Pipe name = pipe_open()

Pipe pipe_open(void);
void pipe_close(Pipe *channel);
void pipe_put(const Pipe *channel, char byte);
/* An AmWatchFn that reads one byte and notes it. */
void note_byte(void *unused, int fd, AmWatchEvents events);

/* What `run` writes to standard error, as a new string. */
char *capture_stderr(void (*run)(void));
