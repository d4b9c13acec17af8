#pragma once

#include "content/value.h"

/* In the order of the stored format. */
typedef enum IntentText {
    INTENT_ACTION,
    INTENT_TYPE,
    INTENT_IDENTIFIER,
    INTENT_PACKAGE,
    INTENT_TEXT_COUNT,
} IntentText;

struct AmIntent {
    char *texts[INTENT_TEXT_COUNT];
    AmUri *data;
    AmComponentName *component;
    char **categories; /* sorted */
    size_t n_categories;
    uint32_t flags;
    AmBundle extras;
};
