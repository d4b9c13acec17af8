#pragma once

#include "amsd/package/manifest.h"

#define ACTION(name) "<action name='" name "'/>"

/* Any of these may be NULL. */
typedef struct Query {
    const char *action;
    const char *uri;
    const char *type;
    const char *category;
} Query;

AmIntent *sample_intent(Query query);
/* The package pID, whose one receiver has one filter with these elements. In them, ${n} is `number`. */
Manifest *sample_manifest(const char *rules, size_t id, size_t number);
