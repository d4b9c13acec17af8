#pragma once

/* What amctl adds to json-c: strict reading, and building in which a lack of memory cannot pass for null. */

#include <json-c/json.h>
#include <libapp/error.h>

AM_DEFINE_CLEANUP(json_object, json_object_put);

/* The whole text, as strict JSON. */
int json_parse(const char *text, json_object **ret, AmError *error);
/* -EINVAL, with a message that says what was wanted, unless `json` is of that type. */
int json_expect(json_object *json, json_type type, AmError *error);
/* Refuses a string with a NUL in it. */
int json_get_text(json_object *json, const char **ret, AmError *error);

/* NULL when out of memory. */
json_object *json_new_real(double value, bool is_float);
json_object *json_new_char(uint16_t unit);
/* A measured figure with so many decimals. NULL if it is negative, which stands for unknown, and when
 * out of memory. */
json_object *json_new_figure(double value, int decimals);
/* Passes on the result of a constructor: -ENOMEM for NULL. */
int json_made(json_object *made, json_object **ret);
/* Adds to an object, or with a NULL key to an array. `item` is taken over, even on failure. */
int json_add(json_object *container, const char *key, json_object *item);
/* The same for the result of a constructor. */
int json_add_made(json_object *container, const char *key, json_object *made);
