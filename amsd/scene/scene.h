#pragma once

/* What lies in front of what. The activity manager writes it and the window manager reads it, and so neither knows the
 * other. Each instance of an activity has a Token here, whose binder names it in every request. */

#include "amsd/core/caller.h"
#include "amsd/process/process.h"

typedef struct Scene Scene;

/* A member of the record that it stands for, zeroed until it is issued. */
typedef struct Token {
    AmBinder *binder;
    Scene *scene;
    const Process *process;
    const char *name;
    int64_t task;
    uint32_t depth; /* 0 in front */
    bool visible, focused;
    UT_hash_handle hh;
} Token;

typedef struct SceneListener {
    /* A scene_commit() follows. */
    void (*withdrawn)(struct SceneListener *listener, const Token *token);
    void (*committed)(struct SceneListener *listener);
} SceneListener;

/* A zeroed one is empty. */
struct Scene {
    Token *by_binder;
    bool recovering; /* after a restart of amsd, processes have yet to restate what they show */
    SceneListener *listener;
};

/* `name` must last until the token is withdrawn, and that must be before the process is freed. */
int token_issue(Token *token, Scene *scene, const Process *process, const char *name, int64_t task);
/* Does nothing to one that is not issued. */
void token_withdraw(Token *token);

/* -EBADFD for a binder that is no token any more, or never was; -EPERM for a token of another process. */
int scene_require_token(const Scene *scene, const Caller *caller, const AmBinder *binder, Token **ret, AmError *error);
/* The tokens' fields have changed, and agree with each other again. */
void scene_commit(Scene *scene);
