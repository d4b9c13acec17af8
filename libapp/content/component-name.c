#include <libapp/component-name.h>

#include "base/text.h"
#include "content/compound.h"
#include "content/shared.h"

struct AmComponentName {
    Shared shared;
    const char *class_name, *flat; /* both lie behind the package */
    char package[];
};

static int component_name_build(const char *package, size_t package_length, const char *class_name,
                                AmComponentName **ret, AmError *error) {
    const size_t longest = package_length + 1 + strlen(class_name) + 1;
    AmComponentName *name = malloc(sizeof(*name) + package_length + 1 + 2 * longest);

    if (!name)
        return am_error_set_errno(error, ENOMEM, "cannot make a component name: %m");
    atomic_init(&name->shared.refs, 1);

    char *end = mempcpy(name->package, package, package_length);
    *end++ = '\0';
    name->class_name = end;
    end = stpcpy(stpcpy(end, class_name[0] == '.' ? name->package : ""), class_name) + 1;

    const char *relative = text_skip_prefix(name->class_name, name->package);
    name->flat = end;
    stpcpy(stpcpy(stpcpy(end, name->package), "/"), relative && relative[0] == '.' ? relative : name->class_name);
    *ret = name;
    return 0;
}

int am_component_name_new(const char *package, const char *class_name, AmComponentName **ret, AmError *error) {
    if (!ret || !package || !class_name)
        return am_error_set(error, AM_EX_NULL_POINTER, "the package, the class or the place for their name is NULL");
    if (!*package || !*class_name)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a component name needs a package and a class");
    if (strchr(package, '/'))
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "the package name \"%s\" has a slash in it", package);
    return component_name_build(package, strlen(package), class_name, ret, error);
}

int am_component_name_parse(const char *text, AmComponentName **ret, AmError *error) {
    if (!ret || !text)
        return am_error_set(error, AM_EX_NULL_POINTER, "the component's name, or the place for it, is NULL");

    const char *slash = strchr(text, '/');
    if (!slash || slash == text || !slash[1])
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT,
                            "\"%s\" is not a component name: write PACKAGE/.Class, as in org.example.echo/.EchoService",
                            text);
    return component_name_build(text, (size_t)(slash - text), slash + 1, ret, error);
}

void am_component_name_free(AmComponentName *name) {
    if (name && shared_unref(&name->shared))
        free(name);
}

const char *am_component_name_get_package(const AmComponentName *name) {
    return name ? name->package : NULL;
}

const char *am_component_name_get_class(const AmComponentName *name) {
    return name ? name->class_name : NULL;
}

const char *am_component_name_to_string(const AmComponentName *name) {
    return name ? name->flat : NULL;
}

bool am_component_name_equal(const AmComponentName *a, const AmComponentName *b) {
    return text_equal(am_component_name_to_string(a), am_component_name_to_string(b));
}

int am_component_name_copy(const AmComponentName *name, AmComponentName **ret) {
    if (!ret)
        return -EINVAL;
    if (name)
        shared_ref(&name->shared);
    *ret = (AmComponentName *)name;
    return 0;
}

int am_component_name_write(AmParcel *parcel, const AmComponentName *name) {
    return am_parcel_write_string(parcel, am_component_name_to_string(name));
}

int am_component_name_read(AmParcel *parcel, AmComponentName **ret) {
    const CompoundMark mark = compound_mark(parcel);
    const char *text;

    int r = ret ? am_parcel_read_string(parcel, &text) : -EINVAL;
    if (r < 0)
        return r;
    r = text ? am_component_name_parse(text, ret, NULL) : am_component_name_copy(NULL, ret);
    return compound_settle(&mark, r == -EINVAL ? -EBADMSG : r);
}
