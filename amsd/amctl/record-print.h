#pragma once

/* What amsd keeps track of for one component, window, sticky broadcast or name, as `amctl dump` prints it. */

#include "amsd/ComponentStatus.h"
#include "amsd/amctl/json.h"

/* NULL when out of memory. */
json_object *record_to_json(const ComponentStatus *record);
json_object *records_to_json(const ComponentStatusArray *records);
void record_print(const ComponentStatus *record);
