#pragma once

/* Bundles, lists and intents as JSON, in the plain form that a person would type and `jq` would want. It does not say
 * which integer or real type a number had. NULL is null in both directions. Strings keep their bytes, UTF-8 or not,
 * which output_json() then makes safe. What JSON cannot hold is a string: "NaN", "Infinity", "<binder>". */

#include <libapp/intent.h>

#include "amsd/amctl/json.h"

/* These fail only with -ENOMEM. An intent is an object with those of "action", "data", "type", "identifier", "package",
 * "component", "categories", "flags" and "extras" that are set. */
int value_to_json(const AmValue *value, json_object **ret);
int value_list_to_json(const AmValueList *list, json_object **ret);
int bundle_to_json(const AmBundle *bundle, json_object **ret);
int intent_to_json(const AmIntent *intent, json_object **ret);

/* An integer becomes an int32 if it fits and else an int64, any other number a double, an array a list, and an object a
 * bundle. */
int value_list_from_json(json_object *json, AmValueList **ret, AmError *error);
int bundle_from_json(json_object *json, AmBundle **ret, AmError *error);
int intent_from_json(json_object *json, AmIntent **ret, AmError *error);
