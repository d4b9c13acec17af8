/* An app that runs shell commands, and so shows what the unit lets an app do. It logs each step of an orderly stop. */

#include <libapp/app.h>
#include <stdio.h>
#include <unistd.h>

#include "org/example/IEcho.h"

static int run(void *self, const char *command, char **ret, AmError *error) {
    // NOLINTNEXTLINE(cert-env33-c): that is this app's job
    FILE *shell = popen(command, "re");
    char output[4096] = "";

    if (!shell)
        return -errno;
    const size_t length = fread(output, 1, sizeof(output) - 1, shell);
    if (length > 0 && output[length - 1] == '\n')
        output[length - 1] = '\0';
    if (pclose(shell) != 0)
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "the command has failed: %s", output);
    *ret = strdup(output);
    return *ret ? 0 : -ENOMEM;
}

/* An isolated process has no shell. */
static int read_link(void *self, const char *path, char **ret, AmError *error) {
    char target[256] = "";

    if (readlink(path, target, sizeof(target) - 1) < 0)
        return -errno;
    *ret = strdup(target);
    return *ret ? 0 : -ENOMEM;
}

static AmBinder *on_bind(AmService *service, const AmIntent *intent) {
    static const IEchoOps ops = {.echo = run};

    return iecho_new(&ops, service);
}

static AmBinder *on_bind_isolated(AmService *service, const AmIntent *intent) {
    static const IEchoOps ops = {.echo = read_link};

    return iecho_new(&ops, service);
}

static void on_destroy(AmService *service) {
    am_log(AM_LOG_WARNING, "destroyed");
}

static void on_shutdown(AmBroadcast *broadcast, const AmIntent *intent) {
    am_log(AM_LOG_INFO, "told of the shutdown");
}

AM_SERVICE(Probe, .on_bind = on_bind, .on_destroy = on_destroy);
AM_SERVICE(Isolated, .on_bind = on_bind_isolated);
AM_RECEIVER(Farewell, .on_receive = on_shutdown);
