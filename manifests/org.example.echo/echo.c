/* A service with one method. With no on_start of its own, it is sticky when started. */

#include <libapp/app.h>

#include "org/example/IEcho.h"

static int echo(void *self, const char *text, char **ret, AmError *error) {
    if (!*text)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "nothing to echo");
    *ret = strdup(text);
    return *ret ? 0 : -ENOMEM;
}

static const IEchoOps echo_ops = {.echo = echo};

static AmBinder *on_bind(AmService *service, const AmIntent *intent) {
    return iecho_new(&echo_ops, service);
}

AM_SERVICE(EchoService, .on_bind = on_bind);
