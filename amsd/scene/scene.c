#include "amsd/scene/scene.h"

#include "amsd/process/manager.h"

int token_issue(Token *token, Scene *scene, const Process *process, const char *name, int64_t task) {
    *token =
        (Token){.binder = am_binder_new(NULL, NULL), .scene = scene, .process = process, .name = name, .task = task};
    if (token->binder)
        HASH_ADD_PTR(scene->by_binder, binder, token);
    if (HASH_ADDED(hh, token))
        return 0;
    am_binder_unref(AM_TAKE(token->binder));
    return -ENOMEM;
}

void token_withdraw(Token *token) {
    if (!token->binder)
        return;
    if (token->scene->listener)
        token->scene->listener->withdrawn(token->scene->listener, token);
    HASH_DEL(token->scene->by_binder, token);
    am_binder_unref(token->binder);
    *token = (Token){0};
}

int scene_require_token(const Scene *scene, const Caller *caller, const AmBinder *binder, Token **ret, AmError *error) {
    Token *token;

    HASH_FIND_PTR(scene->by_binder, &binder, token);
    if (!token)
        return am_error_set(error, AM_EX_ILLEGAL_STATE, "the token is stale: it names no activity that exists");
    if (process_manager_find_caller(token->process->manager, caller) != token->process)
        return am_error_set(error, AM_EX_SECURITY, "the token was given to another process");
    *ret = token;
    return 0;
}

void scene_commit(Scene *scene) {
    if (scene->listener)
        scene->listener->committed(scene->listener);
}
