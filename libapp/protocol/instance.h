#pragma once

/* Which amsd is meant, and where its files are. */

#include <libapp/error.h>

typedef enum InstanceKind {
    INSTANCE_DEFAULT, /* AMS_ROOT if it is set; else the system's for root and the user's for anyone else */
    INSTANCE_ROOT,
    INSTANCE_SYSTEM,
    INSTANCE_USER,
} InstanceKind;

/* The paths are absolute. */
typedef struct Instance {
    InstanceKind kind; /* never INSTANCE_DEFAULT */
    char *runtime_dir; /* holds the socket */
    char *state_dir;   /* holds records, packages and app data */
    char *socket_path;
} Instance;

/* `root` goes with INSTANCE_ROOT, and is NULL otherwise. Nothing needs to exist. */
int instance_new(InstanceKind kind, const char *root, Instance **ret, AmError *error);
void instance_free(Instance *instance);
AM_DEFINE_CLEANUP(Instance, instance_free);
