#pragma once

/* A value of a given type as a user types it: an intent's extra, or a cell of a row. */

#include <libapp/bundle.h>

#include "amsd/amctl/number.h"

/* Puts `text` under `key`. An array's items are divided by commas; in a string array, \, is a comma. `type` is null,
 * bool, int32, int64, float, double, string, uri, int32[] or string[]. */
int value_parse_into(AmBundle *bundle, const char *key, AmValueType type, Notation notation, const char *text,
                     AmError *error);
