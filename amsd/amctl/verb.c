#include "amsd/amctl/verb.h"

const Verb *const verbs[] = {
    &verb_check,
    NULL,
};

const Verb *verb_find(const char *name) {
    for (const Verb *const *verb = verbs; *verb; verb++)
        if (strcmp((*verb)->name, name) == 0)
            return *verb;
    return NULL;
}
