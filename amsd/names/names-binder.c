/* IServiceManager: checks what a caller sends and what it may claim, and puts the outcomes into words. */

#include <stdio.h>

#include "amsd/IServiceManager.h"
#include "amsd/names/names.h"
#include "base/text.h"
#include "base/util.h"

#define MAX_NAME 255
#define NAME_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-/"

static int name_check_text(const char *text, AmError *error) {
    const size_t length = strlen(text);

    if (length == 0 || length > MAX_NAME || strspn(text, NAME_CHARACTERS) != length)
        return am_error_set(error, AM_EX_ILLEGAL_ARGUMENT,
                            "\"%.*s\" is no name: a name has 1 to %d letters, digits and \"._-/\"", MAX_NAME, text,
                            MAX_NAME);
    return 0;
}

static int name_check_claim(const char *text, const Caller *caller, AmError *error) {
    char uid[16];

    snprintf(uid, sizeof(uid), "%u", caller->uid);
    const char *owner = caller->package ?: uid;
    const char *rest = text_skip_prefix(text, owner);

    if (strchr(text, '/') ? rest && rest[0] == '/' : caller_is_admin(caller))
        return 0;
    return am_error_set(error, AM_EX_SECURITY, "the name %s is not the caller's to claim; its names start with %s/",
                        text, owner);
}

static int explain_miss(const char *text, AmError *error) {
    return am_error_set_errno(error, ENOENT, "nobody has added the name %s", text);
}

static int add_service(void *self, const char *text, AmBinder *binder, const char *permission, AmBinder *claimant,
                       AmError *error) {
    const Caller caller = caller_current();

    int r = name_check_text(text, error);
    if (r >= 0)
        r = name_check_claim(text, &caller, error);
    if (r >= 0)
        r = caller_require_owner(&caller, claimant, error);
    if (r >= 0 && permission && strlen(permission) > MAX_NAME)
        r = am_error_set(error, AM_EX_ILLEGAL_ARGUMENT, "a permission's name has at most %d bytes", MAX_NAME);
    return r < 0 ? r : names_add(self, &caller, text, binder, permission, claimant, error);
}

static int remove_service(void *self, const char *text, AmError *error) {
    const Caller caller = caller_current();

    return names_remove(self, &caller, text, error);
}

static int look_up(Names *names, const Caller *caller, const char *text, AmBinder **ret, AmError *error) {
    const int r = name_check_text(text, error);

    return r < 0 ? r : names_get(names, caller, text, ret, error);
}

static void answer_get(AmReply *reply, const char *text, AmBinder *binder) {
    AM_AUTO_ERROR(miss);

    if (binder) {
        (void)iservice_manager_get_service_reply(reply, binder);
    } else {
        explain_miss(text, &miss);
        (void)am_reply_fail(reply, &miss);
    }
}

static int get_service(void *self, const char *text, AmBinder **ret, AmError *error) {
    const Caller caller = caller_current();

    const int r = look_up(self, &caller, text, ret, error);
    if (r != -ENOENT)
        return r;

    const uint64_t timeout = names_restate_time_left(self);
    return timeout > 0 ? names_wait(self, &caller, text, timeout, NULL, answer_get, error) : explain_miss(text, error);
}

static void answer_wait(AmReply *reply, UNUSED const char *text, AmBinder *binder) {
    (void)iservice_manager_wait_for_service_reply(reply, binder);
}

static int wait_for_service(void *self, const char *text, int64_t timeout, AmBinder *token, AmBinder **ret,
                            AmError *error) {
    const Caller caller = caller_current();

    int r = look_up(self, &caller, text, ret, error);
    if (r != -ENOENT)
        return r;

    r = caller_require_owner(&caller, token, error);
    if (r < 0)
        return r;
    return names_wait(self, &caller, text, timeout < 0 ? AM_FOREVER : (uint64_t)timeout, token, answer_wait, error);
}

static int list_services(void *self, AmStringArray *ret, UNUSED AmError *error) {
    const Caller caller = caller_current();

    return names_list_accessible(self, &caller, ret);
}

AmBinder *names_new_binder(Names *names) {
    static const IServiceManagerOps ops = {
        .add_service = add_service,
        .remove_service = remove_service,
        .get_service = get_service,
        .wait_for_service = wait_for_service,
        .list_services = list_services,
    };

    return iservice_manager_new(&ops, names);
}
