#pragma once

/* Between JSON and the C values that a Schema describes. amctl(1) gives the form of each type. */

#include "aidl/slot.h"
#include "amsd/amctl/call-schema.h"

/* Starts zeroed, but for the schema. */
typedef struct CallValues {
    const Schema *schema;
    Filler filler;
    size_t n_converted;
} CallValues;

/* These fill an empty slot, which needs clearing after a failure too. `flags` are those of the field. A word is one of
 * the command line. */
int call_value_from_json(CallValues *values, const AmAidlType *type, uint32_t flags, json_object *json, void *slot,
                         AmError *error);
int call_value_from_word(CallValues *values, const AmAidlField *field, const char *word, void *slot, AmError *error);

/* Adds the value as json_add() does. -E2BIG past CALL_MAX_VALUES. */
#define CALL_MAX_VALUES ((size_t)4 << 20)
int call_value_add_json(CallValues *values, const AmAidlType *type, uint32_t flags, const void *slot,
                        json_object *container, const char *key);
