#include "protocol/instance.h"

#include <unistd.h>

#include "base/text.h"

/* The XDG Base Directory Specification has a relative path ignored. */
static const char *absolute_variable(const char *name) {
    const char *value = secure_getenv(name);

    return value && value[0] == '/' ? value : NULL;
}

static int instance_place_at_root(Instance *instance, const char *root, AmError *error) {
    if (!*root)
        return am_error_set_errno(error, EINVAL, "the root is an empty string; name a folder");

    if (root[0] == '/') {
        instance->state_dir = strdup(root);
    } else {
        AM_AUTO(char) cwd = getcwd(NULL, 0);
        if (!cwd)
            return am_error_set_errno(error, errno, "cannot find the current folder, which %s is relative to: %m",
                                      root);
        instance->state_dir = text_format("%s/%s", cwd, root);
    }
    if (instance->state_dir)
        instance->runtime_dir = strdup(instance->state_dir);
    return 0;
}

static int instance_place_for_user(Instance *instance, AmError *error) {
    const char *runtime = absolute_variable("XDG_RUNTIME_DIR");
    const char *state = absolute_variable("XDG_STATE_HOME");
    const char *home = absolute_variable("HOME");

    if (!runtime || (!state && !home))
        return am_error_set_errno(error, ENXIO,
                                  "%s is not set, so this user has no instance of amsd; set it, or choose a folder "
                                  "with AMS_ROOT=DIR",
                                  runtime ? "HOME" : "XDG_RUNTIME_DIR");

    instance->runtime_dir = text_format("%s/amsd", runtime);
    instance->state_dir = state ? text_format("%s/amsd", state) : text_format("%s/.local/state/amsd", home);
    return 0;
}

int instance_new(InstanceKind kind, const char *root, Instance **ret, AmError *error) {
    AM_AUTO(Instance) instance = calloc(1, sizeof(*instance));
    int r = 0;

    if (!instance)
        return am_error_set_errno(error, ENOMEM, "%m");

    if (kind == INSTANCE_DEFAULT) {
        root = secure_getenv("AMS_ROOT");
        kind = root && *root ? INSTANCE_ROOT : geteuid() == 0 ? INSTANCE_SYSTEM : INSTANCE_USER;
    }
    instance->kind = kind;

    if (kind == INSTANCE_ROOT) {
        r = instance_place_at_root(instance, root, error);
    } else if (kind == INSTANCE_USER) {
        r = instance_place_for_user(instance, error);
    } else {
        instance->runtime_dir = strdup("/run/amsd");
        instance->state_dir = strdup("/var/lib/amsd");
    }
    if (r < 0)
        return r;

    if (instance->runtime_dir)
        instance->socket_path = text_format("%s/amsd.sock", instance->runtime_dir);
    if (!instance->socket_path || !instance->state_dir)
        return am_error_set_errno(error, ENOMEM, "%m");

    *ret = AM_TAKE(instance);
    return 0;
}

void instance_free(Instance *instance) {
    if (!instance)
        return;
    free(instance->socket_path);
    free(instance->state_dir);
    free(instance->runtime_dir);
    free(instance);
}
