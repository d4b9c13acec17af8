#include "fixture.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "base/fd.h"

AmLooper *looper;
AmHandler *handler;

static char noted[1024];

const AmHandlerOps noting_ops = {.size = sizeof(noting_ops), .handle_message = note_message};

void fixture_init(void) {
    cr_assert_eq(am_looper_prepare(&looper, NULL), 0);
    cr_assert_eq(am_handler_new(NULL, &noting_ops, NULL, &handler, NULL), 0);
}

void fixture_fini(void) {
    am_handler_free(AM_TAKE(handler));
    am_looper_quit(looper, NULL);
    am_looper_unref(AM_TAKE(looper));
}

const char *notes(void) {
    return noted;
}

void note(void *text) {
    strncat(noted, text, sizeof(noted) - strlen(noted) - 1);
}

void note_destroyed(void *text) {
    note("~");
    note(text);
}

void note_message(UNUSED void *unused, AmMessage *message) {
    note((char[]){(char)am_message_get_what(message), '\0'});
}

static bool raise_flag(void *flag) {
    *(bool *)flag = true;
    return false;
}

void run_until_idle(void) {
    bool idle = false;

    cr_assert_eq(am_looper_add_idle_handler(looper, raise_flag, &idle, NULL), 0);
    while (!idle)
        cr_assert_eq(am_looper_run_once(looper, 0), 1);
}

void run_until_noted(const char *expected) {
    while (strlen(noted) < strlen(expected))
        cr_assert_eq(am_looper_run_once(looper, AM_FOREVER), 1);
    cr_assert_str_eq(noted, expected);
}

void semaphore_post(void *semaphore) {
    sem_post(semaphore);
}

void semaphore_wait(void *semaphore) {
    while (sem_wait(semaphore) < 0)
        continue;
}

Pipe pipe_open(void) {
    int fds[2];

    cr_assert_eq(pipe2(fds, O_CLOEXEC | O_NONBLOCK), 0);
    return (Pipe){fds[0], fds[1]};
}

void pipe_close(Pipe *channel) {
    fd_close(&channel->read_fd);
    fd_close(&channel->write_fd);
}

void pipe_put(const Pipe *channel, char byte) {
    cr_assert_eq(write(channel->write_fd, &byte, 1), 1);
}

void note_byte(UNUSED void *unused, int fd, UNUSED AmWatchEvents events) {
    char text[2] = "";

    note(read(fd, text, 1) == 1 ? text : "!");
}

char *capture_stderr(void (*run)(void)) {
    AUTO_FD saved = dup(STDERR_FILENO);
    AUTO_FD file = memfd_create("stderr", MFD_CLOEXEC);
    char text[4096] = "";

    cr_assert_geq(dup2(file, STDERR_FILENO), 0);
    run();
    cr_assert_geq(dup2(saved, STDERR_FILENO), 0);
    cr_assert_geq(pread(file, text, sizeof(text) - 1, 0), 0);
    return strdup(text);
}
